"""A notebook in real JupyterLab, operated as a user would."""

import json
from contextlib import contextmanager

from playwright.sync_api import expect

# An image's pixels, once it has loaded and they differ from `old`.
PIXELS = """([image, old]) => {
    if (!image.complete || !image.naturalWidth) return false;
    const canvas = document.createElement("canvas");
    [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
    canvas.getContext("2d").drawImage(image, 0, 0);
    const pixels = canvas.toDataURL();
    return pixels !== old && pixels;
}"""


class Notebook:
    def __init__(self, page, lab, name):
        """Open the notebook, run all of it, and wait for its last cell."""
        self.page, self.path = page, lab.folder / f"{name}.ipynb"
        page.goto(f"{lab.url}/lab/workspaces/{name[:2]}/tree/{name}.ipynb?reset&token={lab.token}")
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
        self.menu("Run", "Run All Cells")
        expect(page.get_by_text("Result, for the parameters as set")).to_be_visible(timeout=400_000)
        self.figures = page.locator("img.widget-image")
        self.outputs = page.locator(".jp-OutputArea-output")

    def menu(self, title, *items):
        self.page.get_by_role("menuitem", name=title, exact=True).click()
        for item in items:
            self.page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).last.click()

    def explorer(self, number):
        """The output area of the cell with that explorer, counting from 0."""
        return self.page.locator(".jp-OutputArea", has=self.figures).nth(number)

    def control(self, number, label):
        text = self.page.locator(".widget-label").get_by_text(label, exact=True)
        return self.explorer(number).locator(".widget-inline-hbox", has=text)

    def type(self, number, label, text):
        self.control(number, label).locator("input").fill(text)
        self.page.keyboard.press("Enter")

    def choose(self, number, label, option):
        self.control(number, label).locator("select").select_option(label=option)

    def slide(self, number, label, share=0.2):
        """Click on the slider's track, a share of the way along."""
        track = self.control(number, label).locator(".noUi-base")
        track.click(position={"x": track.bounding_box()["width"] * share, "y": 1})

    def press(self, number, label):
        self.explorer(number).get_by_role("button", name=label, exact=True).click()

    def download(self, number, label):
        with self.page.expect_download() as started:
            self.press(number, label)
        return started.value

    def pixels(self, number):
        """What a figure shows. Its address would not do: that changes when it is only dimmed."""
        image = self.figures.nth(number).element_handle()
        return self.page.wait_for_function(PIXELS, arg=[image, None]).json_value()

    @contextmanager
    def redraws(self, *numbers):
        before = [self.pixels(number) for number in numbers]
        yield
        for number, old in zip(numbers, before, strict=True):
            image = self.figures.nth(number).element_handle()
            self.page.wait_for_function(PIXELS, arg=[image, old], polling=200)

    def saved_with_widget_state(self):
        self.menu("Settings", "Save Widget State Automatically")
        for _ in range(60):
            self.menu("File", "Save Notebook")
            self.page.wait_for_timeout(500)
            saved = json.loads(self.path.read_text("utf-8"))
            if "widgets" in saved["metadata"]:
                return saved
        raise AssertionError("The widget state was not saved")

    def assert_no_errors(self):
        expect(self.page.locator('[data-mime-type="application/vnd.jupyter.error"]')).to_have_count(
            0
        )
        expect(self.outputs.filter(has_text="Traceback")).to_have_count(0)
        expect(self.outputs.get_by_role("alert")).to_have_count(0)
