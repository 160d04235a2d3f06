"""Progress of long work, as a bar on stderr or as calls to the caller's function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with the share of the work that is done, from 0 to 1, and a short note.
Report = Callable[[float, str], None]


@contextmanager
def reporting(progress: bool | Report, title: str) -> Iterator[Report]:
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda share, note: None
    else:
        from tqdm import tqdm

        layout = "{desc}: {percentage:3.0f}%|{bar:20}| {elapsed}{postfix}"
        with tqdm(total=1.0, desc=title, bar_format=layout, miniters=0) as bar:

            def report(share: float, note: str) -> None:
                bar.set_postfix_str(note, refresh=False)
                bar.n = min(share, 1.0)
                bar.update(0)

            yield report
