"""The form's widgets. Each lives as long as its field does, so that a save never takes the cursor from the next."""

import re
from collections.abc import Callable, Sequence

from bokeh import models

from instruments.messages import InputError
from reduction.study.editing import Key, label
from reduction.study.run_tables import refuse_bad_name
from reduction.workbench.fields import Entry, Field
from reduction.workbench.form import Form, Group, is_lack, kinds_offered, place_of
from reduction.workbench.views import widgets

_FLAGS = {"true": "yes", "false": "no"}
# Bokeh sets the options of a MultiChoice as HTML.
_NO_MARKUP = str.maketrans("<>", "‹›")


def _mistakes(problems: Sequence[str], place: Key) -> list[str]:
    """As sentences, without the name of the place at which they stand."""
    texts = [problem.removeprefix(f"{label(place)}: ") for problem in problems if not is_lack(problem)]
    return [re.sub(r"^(?=(is|must|cannot|has|needs|uses|takes|names|applies|gives) )", "It ", text) for text in texts]


class _FieldView:
    def __init__(self, item: Field, enter: Callable[["_FieldView", Entry], None]) -> None:
        self.item, self._enter = item, enter
        self._shown: Entry | None = None
        sort = {"several": models.MultiChoice, "choice": models.Select, "flag": models.Select}.get(item.sort)
        self.input = widgets.styled(sort or models.TextInput, sizing_mode="stretch_width")
        self.input.on_change("value", self._on_entry)
        if not sort:
            self.input.on_change("value_input", self._on_typing)
        # What is typed and not yet entered; and what the file has come to hold meanwhile.
        self._typed: str | None = None
        self._overtaken: Entry | None = None
        self.note = widgets.Text()
        share = {"channels": "1 1 62%", "u": "1 1 25%"}.get(str(item.key[-1])) if item.key[0] == "sensors" else None
        look = {"flex": share or "1 1 100%", "min-width": "0"}
        self.root = models.Column(self.input, self.note.div, styles=look, sizing_mode="stretch_width")
        self.root.html_attributes = {"data-key": label(item.key)}

    def _on_entry(self, attr: str, old: Entry, new: Entry) -> None:
        overtaken, self._typed, self._overtaken = self._overtaken, None, None
        if overtaken is not None:
            self.show(
                self.item, overtaken, [f"It was changed elsewhere as you typed, so '{new}' was not saved."], False
            )
        elif new != self._shown:
            self._shown = new
            self._enter(self, new)

    def _on_typing(self, attr: str, old: str, new: str) -> None:
        self._typed = None if new == self.input.value else new

    def show(self, item: Field, entry: Entry, problems: Sequence[str], is_overridden: bool) -> None:
        if self._typed is not None and entry != self._shown:
            self._overtaken, problems = entry, [f"It has just been changed elsewhere, to '{entry}'."]
            entry = self._shown or ""
        self.item, self._shown = item, entry
        name = item.title or str(item.key[-1])
        settings: dict[str, object] = {"title": name}
        if item.sort == "several":
            settings |= {"options": [(value, text.translate(_NO_MARKUP)) for value, text in item.options.items()]}
            settings |= {"placeholder": "choose…", "search_option_limit": 50}
        elif item.sort in ("choice", "flag"):
            options = (_FLAGS if item.sort == "flag" else item.options) | {"": f"({item.example})" * bool(item.example)}
            settings["options"] = sorted(({str(entry): str(entry)} | options).items(), key=lambda each: bool(each[0]))
        else:
            settings["placeholder"] = f"like {item.example}" * bool(item.example)
        mistakes = _mistakes(problems, item.key)
        state = "wrong" if mistakes else "lacking" if problems else "sound"
        self.input.update(**settings, value=entry, css_classes=[state])
        meaning = f"{item.meaning[:1].upper()}{item.meaning[1:]}" + f" [{item.unit}]" * bool(item.unit)
        self.note.set(widgets.piece("field_note", meaning, mistakes, state == "lacking", is_overridden).strip())


class _GroupView:
    def __init__(self, group: Group, call_up: Callable[[Key], None]) -> None:
        self._offers: dict[str, Key] = {}
        self._title, self.note = widgets.Text(), widgets.Text(styles={"flex": "1 1 100%"})
        self._add = widgets.styled(models.Select, width=52, css_classes=["add"], name=f"add to {label(group.key)}")
        self._add.on_change("value", lambda attr, old, new: call_up(self._offers[new]) if new in self._offers else None)
        look = {"flex": "1 1 100%", "align-items": "end"}
        self.heading = models.Row(self._title.div, self._add, styles=look, sizing_mode="stretch_width")

    def show(self, group: Group, hidden: Sequence[Field], problems: Sequence[str]) -> None:
        offers = [
            (item.key, ": ".join(filter(None, [item.title or str(item.key[-1]), item.meaning]))) for item in hidden
        ]
        offers = [*group.offers, *offers]
        self._offers = {label(key): key for key, _ in offers}
        options = [("", "+ more"), *((label(key), text) for key, text in offers)]
        self._add.update(options=options, value="", visible=bool(offers))
        self._title.set(widgets.piece("group_heading", group))
        self.note.set(widgets.piece("field_note", "", _mistakes(problems, group.key), False, False).strip())


class FormView:
    """`asked` are the fields that the user has called up, which the study does not have yet."""

    def __init__(
        self, enter: Callable[[Field, Entry], None], begin: Callable[[str], None], redraw: Callable[[], None]
    ) -> None:
        self._enter, self._begin, self._redraw = enter, begin, redraw
        self._fields: dict[tuple[Key, str], _FieldView] = {}
        self._groups: dict[Key, _GroupView] = {}
        self.asked: list[Key] = []
        look = {"flex-flow": "row wrap", "gap": "5px 8px", "padding": "0 14px 18px", "box-sizing": "border-box"}
        self.root = models.Column(width=340, styles=look, name="form", visible=False)

    def ask_for_kind(self) -> None:
        """Before there is a study."""
        if self.root.children:
            return
        offered = kinds_offered()
        labels = [f"{name.replace('_', ' ').capitalize()}\n{summary}" for name, summary in offered.items()]
        more = {"orientation": "vertical", "sizing_mode": "stretch_width", "styles": {"flex": "1 1 100%"}}
        choice = widgets.styled(models.RadioButtonGroup, labels=labels, css_classes=["kinds"], **more)
        choice.on_change("active", lambda attr, old, new: self._begin(list(offered)[new]))
        self.root.children = [widgets.Text(widgets.piece("ask_for_kind"), styles={"flex": "1 1 100%"}).div, choice]

    def show(self, form: Form) -> None:
        """Only what has changed is sent to the browser."""
        groups = form.groups()
        places = [key for group in groups for key in (group.key, *(f.key for f in group.fields if form.is_shown(f)))]
        problems: dict[Key | None, list[str]] = {}
        for problem in form.outcome.problems:
            problems.setdefault(place_of(problem, places), []).append(problem)
        children = []
        for group in groups:
            head = self._groups.get(group.key) or self._groups.setdefault(group.key, _GroupView(group, self._call_up))
            own = problems.get(group.key, [])
            # What a table lacks is asked for at its first field.
            for item in list(filter(form.is_shown, group.fields))[:1]:
                problems.setdefault(item.key, []).extend(filter(is_lack, own))
            head.show(group, [item for item in group.fields if not form.is_shown(item)], own)
            children += [head.heading, head.note.div]
            for item in filter(form.is_shown, group.fields):
                key = item.key, item.sort
                view = self._fields.get(key) or self._fields.setdefault(key, _FieldView(item, self._entered))
                view.show(
                    item, item.shown(form.value(item.key)), problems.get(item.key, []), form.is_overridden(item.key)
                )
                children.append(view.root)
        self.root.children = children or [widgets.Text(widgets.piece("no_form")).div]

    def _call_up(self, key: Key) -> None:
        self.asked.append(key)
        self._redraw()

    def _entered(self, view: _FieldView, entry: Entry) -> None:
        if view.item.sort != "name":
            return self._enter(view.item, entry)
        name = str(entry).strip()
        try:
            refuse_bad_name(name)
        except InputError as error:
            return view.show(view.item, entry, error.problems if name else (), False)
        return self._call_up((*view.item.key[:-1], name))
