"""Headless Chromium that stays off the network, and ways to wait for a page."""

import os
import shutil

from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.requirements import missing

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1280,1000",
)


class Browser:
    def __init__(self, downloads):
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        driver = shutil.which("chromedriver")
        if not (program and driver):
            missing("chromium and chromedriver on PATH (apt install chromium chromium-driver)")
        options = webdriver.ChromeOptions()
        options.binary_location = program
        as_root = hasattr(os, "geteuid") and os.geteuid() == 0
        for flag in (*_FLAGS, *["--no-sandbox"] * as_root):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
        self.downloads = downloads
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(driver))

    def open(self, address):
        """Returns once the page has drawn all that it has."""
        self.driver.get("about:blank")
        self.driver.get(address)
        self.until(lambda: self.find("body").get_attribute("data-revision"))

    def until(self, condition):
        ignored = [StaleElementReferenceException]
        return WebDriverWait(self.driver, 180, 0.05, ignored).until(lambda _: condition())

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        """Read in one step, since a live page may replace the elements at any moment."""
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.driver.execute_script(script, selector)

    def text(self, selector):
        return "".join(self.texts(selector))

    def script(self, text, *arguments):
        return self.driver.execute_script(text, *arguments)

    def fetch(self, button, name):
        """Click a button that downloads a file, and return the file's path."""
        (path := self.downloads / name).unlink(missing_ok=True)
        self.find(button).click()
        self.until(lambda: path.exists() and path.stat().st_size)
        return path

    def in_window(self, element):
        return self.script(
            """const { top, bottom, left, right } = arguments[0].getBoundingClientRect();
            return top >= -1 && left >= 0 && top < innerHeight && right <= innerWidth
                && (bottom <= innerHeight + 1 || bottom - top > 200)""",
            element,
        )

    def resize(self, width, height=1000):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def complaints(self):
        """Errors and warnings in the console since the last call."""
        entries = self.driver.get_log("browser")
        return [entry["message"] for entry in entries if entry["level"] in ("SEVERE", "WARNING")]

    def point_at(self, marks):
        """Move the pointer to the start of the path of these marks, the first one's edge."""
        x, y = self.driver.execute_script(
            """const path = document.querySelector(arguments[0]);
            path.scrollIntoView({block: "center"});
            const { x, y } = path.getPointAtLength(0).matrixTransform(path.getScreenCTM());
            return [x, y];""",
            marks,
        )
        actions = ActionChains(self.driver, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(round(x), round(y) + 4)
        return actions
