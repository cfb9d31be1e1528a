"""Serve the site on this computer, with cells that can be edited and run.

One Jupyter server holds both the pages and the kernels. The token is only in the address that
is printed, which signs the browser in with a cookie. The script that makes cells live is added
to each page as it is sent, so the files in the site are never changed.
"""

import secrets
import signal
import webbrowser
from pathlib import Path
from typing import Any

from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.base.handlers import JupyterHandler
from jupyter_server.serverapp import ServerApp
from tornado import web

from hivlib.language import LANGUAGES, speaking
from hivlib.view.scripts import with_language
from tooling import ROOT, jupyter
from tooling.build import SITE, build_if_stale
from tooling.edition import FOLDERS
from tooling.third_party import NPM_PACKAGES, npm_package

LIVE = '<link rel="stylesheet" href="/live/live.css">'
LIVE += '<script type="module" src="/live/{language}/live.js"></script></head>'


class PageHandler(JupyterHandler):
    """Anyone on this computer may read a page; only the token's holder may run code."""

    def initialize(self, site: Path) -> None:
        self.site = site

    @allow_unauthenticated
    def get(self, name: str) -> None:
        page = (self.site / name).resolve()
        if not (page.is_relative_to(self.site) and page.is_file()):
            raise web.HTTPError(404)
        self.set_header("Cache-Control", "no-store")
        if self.get_argument("token", None):
            self.redirect(self.request.path)  # the cookie is set: keep the token out of sight
        else:
            self.xsrf_token  # noqa: B018 (reading it sets the cookie that Thebe's requests need)
            language = "id" if page.is_relative_to(self.site / FOLDERS["id"]) else "en"
            live = LIVE.format(language=language).encode()
            self.finish(page.read_bytes().replace(b"</head>", live, 1))


class ScriptHandler(JupyterHandler):
    """The script that makes cells live, with its words in one language."""

    @allow_unauthenticated
    def get(self, language: str) -> None:
        self.set_header("Content-Type", "text/javascript; charset=utf-8")
        with speaking(language):
            self.finish(with_language((ROOT / "tooling/live/live.js").read_text(encoding="utf-8")))


def routes(site: Path) -> list[Any]:
    return [
        (r"/site/?", web.RedirectHandler, {"url": "/site/index.html", "permanent": False}),
        (r"/site/(.*\.html)", PageHandler, {"site": site}),
        (r"/site/(.*)", web.StaticFileHandler, {"path": str(site)}),
        (rf"/live/({'|'.join(LANGUAGES)})/live\.js", ScriptHandler),
        (r"/live/(.*)", web.StaticFileHandler, {"path": str(ROOT / "tooling" / "live")}),
        *(
            (rf"/npm/{name}/(.*)", web.StaticFileHandler, {"path": str(npm_package(name))})
            for name in NPM_PACKAGES
        ),
    ]


def main() -> None:
    parser = jupyter.parser("serve", "Serve the site, with cells you can edit and run.", port=8000)
    parser.add_argument("--site", type=Path, help="a site already built; default: _build/html")
    args = parser.parse_args()
    if args.site is None:
        build_if_stale()
    site = (args.site or SITE).resolve()
    if not (site / "index.html").is_file():
        parser.error(f"{site} holds no built site")
    handlers = routes(site)

    settings = jupyter.server_settings(args)
    settings.IdentityProvider.token = secrets.token_hex(24)  # whatever Jupyter is set to use
    settings.ServerApp.root_dir = str(ROOT / "book")  # where the notebooks run
    settings.ServerApp.default_url = "/site/index.html"
    settings.ServerApp.open_browser = False
    settings.ServerApp.log_level = "WARN"
    settings.ServerApp.tornado_settings = {"ws_ping_interval": 0}  # no proxy to keep awake
    # A page that is closed or reloaded leaves its kernel behind.
    settings.MappingKernelManager.cull_idle_timeout = 300
    server = ServerApp.instance(config=settings)
    server.initialize(argv=[], find_extensions=False)
    server.web_app.add_handlers(".*$", handlers)

    address = f"{server.connection_url}site/index.html?token={server.identity_provider.token}"
    print(f"Open {address}\nPress Ctrl-C to stop.", flush=True)
    if not args.no_browser:
        # Through a private file, since other users can read a browser's command line.
        server.write_browser_open_file()
        webbrowser.open(Path(server.browser_open_file).as_uri())
    signal.signal(signal.SIGINT, lambda *_: server.stop(from_signal=True))  # ends kernels too
    server.start()


if __name__ == "__main__":
    main()
