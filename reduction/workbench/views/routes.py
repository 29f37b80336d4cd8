"""Which page an address shows, and the list of a folder's files."""

from concurrent.futures import Executor
from pathlib import Path

from bokeh.document import Document

from instruments.messages import InputError
from reduction.rig.onlooker import is_running
from reduction.workbench.bench import Bench
from reduction.workbench.views import page, widgets
from reduction.workbench.views.bench_page import BenchPage
from reduction.workbench.views.live_page import LivePage
from reduction.workbench.workspace import Workspace, is_study

_MOST_LISTED = 300


def open_page(workspace: Workspace, opened: Path | None, worker: Executor, document: Document) -> None:
    """`opened` is the file that the command named, if it named one."""
    query = {
        name: values[0].decode(errors="replace") for name, values in document.session_context.request.arguments.items()
    }
    view = query.get("view")
    try:
        path = workspace.inside(query["file"]) if "file" in query else opened or _only_one(workspace)
        if view == "folder" or not path:
            return _list_folder(document, workspace)
        if not path.is_file():
            raise InputError(f"There is no file {workspace.name_of(path)}.")
    except InputError as error:
        return _list_folder(document, workspace, str(error))
    if not is_study(path):
        BenchPage(document, Bench(workspace, workspace.study_of(path), path), worker)
    elif view == "live" or (view != "bench" and is_running(path.parent)):
        LivePage(document, workspace, path)
    else:
        BenchPage(document, Bench(workspace, path), worker)
    return None


def _only_one(workspace: Workspace) -> Path | None:
    """The run that is going on; or else the folder's one study, or its one log."""
    found = workspace.running() or workspace.studies() or workspace.logs()
    return found[0] if len(found) == 1 else None


def _list_folder(document: Document, workspace: Workspace, problem: str = "") -> None:
    def entry(path: Path, is_live: bool = False) -> tuple[str, str, bool]:
        return workspace.name_of(path), page.address(file=workspace.name_of(path)), is_live

    studies = [entry(path, is_running(path.parent)) for path in workspace.studies()[:_MOST_LISTED]]
    logs = list(map(entry, workspace.logs()[:_MOST_LISTED]))
    listing = widgets.Text(
        widgets.piece("folder", sorted(studies, key=lambda each: not each[2]), logs, problem), name="files"
    )
    title = widgets.Text(widgets.piece("title", workspace.root.name, str(workspace.root)), name="title")
    page.frame(document, "folder.html", workspace.root.name, [title.div, listing.div])
