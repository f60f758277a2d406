import pytest
from playwright.sync_api import expect

from tests.page.acts import FRAMES
from tests.page.browser import browsers, server, settle
from tests.support import write_clip

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def launched():
    with browsers() as launched:
        yield launched


@pytest.fixture
def browser():
    return "chromium"


@pytest.fixture
def visit(launched, browser):
    """Opens an address in a new tab. No tab may raise an error, or ask any other host."""
    allowed = ["clipboard-read", "clipboard-write"] * (browser == "chromium")
    context, faults = launched(browser).new_context(viewport={"width": 1280, "height": 680}, permissions=allowed), []
    context.set_default_timeout(60_000)
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))

    def opened(address):
        (page := context.new_page()).goto(address)
        return page

    yield opened
    context.close()
    assert not faults


@pytest.fixture
def page(visit):
    write_clip("in.mkv", FRAMES)
    with server("in.mkv") as process:
        settle(page := visit(process.address))
        page.process = process
        yield page
