"""A batch: a plan being carried out at the bench, and the folder that keeps it.

Its rule is that a negative call needs a result that is clearly this test's and clearly negative.
A file of results passes through these steps:

1. It is read (results, result_table, result_headers, columns).
2. All the cells of each measurement are judged together (readings, judging, run_controls).
3. It must belong to the batch (ownership), and only what is new in it is recorded (matching).

A Batch (model) is a plan and the files so far. From it come its sheets (handouts), its calls and
its summary. One JSON file holds it (stored), in a folder that commands take turns to change.
"""
