"""The Groups view: box plots, yield and the answer to which group is better."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from PyQt5.QtWidgets import QMenu, QWidget

from ivlab.errors import IvlabError, SettingError
from ivlab.files.group_names import Rule
from ivlab.gui.background.runs.run_entry import DIRECTIONS
from ivlab.gui.views.groups.conditions import Conditions
from ivlab.gui.views.groups.sources import Answer, Comparison, Source, source_of, sources_in
from ivlab.gui.views.services import Services
from ivlab.gui.widgets import dialogs
from ivlab.gui.widgets.basic import (
    Combo,
    add_action,
    button,
    card,
    column,
    label,
    menu_button,
    panel,
    row,
)
from ivlab.gui.widgets.plots.area import PlotArea
from ivlab.gui.widgets.remarks import Remarks, Summary, remarks_title
from ivlab.gui.widgets.result_tables import fill_with_table
from ivlab.gui.widgets.tables import Row, Table
from ivlab.gui.widgets.tabs import WithSidePages
from ivlab.gui.widgets.words import without_flags
from ivlab.report.formatting import label_of
from ivlab.results import Result

_VALUES = (
    *("efficiency", "v_oc", "j_sc_ma_cm2", "fill_factor", "p_mp", "hysteresis_index"),
    *("resistance_series", "resistance_shunt", "ideality"),
)
_NAME_PARTS = [(f"part {n} of the name", f"name:{n}") for n in range(1, 6)]
_RULES = [("folder", "folder"), *_NAME_PARTS, ("last part of the name", "name:-1")]
_TABLE = "table"
_EMPTY = (
    "There is nothing to compare yet.\n"
    "Measure a batch in the Batch view, or open files from another program with Other files."
)
_HEIGHT_FOR_TABLE = 540


class GroupsView(QWidget):
    def __init__(self, services: Services) -> None:
        super().__init__()
        self._services = services
        self._sources: dict[str, Source] = {}
        self._given: Source | None = None  # selected runs, or other makers' files
        self._rule: Rule | None = None  # what the grouping box stands for
        self._asked: Comparison | None = None
        self._compared: list[Result] = []
        self.result: Result | None = None
        self._read = lru_cache(maxsize=1)(Source.results)
        self.source = Combo(characters=22)
        self.value = Combo(((label_of(name), name) for name in _VALUES), 12)
        self.direction = Combo(((f"{each} sweep", each) for each in DIRECTIONS), 10)
        self.direction.setToolTip("The sweep that counts, where a pixel has both")
        self.grouping = Combo([("what the files state", None), *_RULES, ("a table…", _TABLE)], 16)
        self.substrates = Combo([("what the files suggest", None), *_RULES], 16)
        self.conditions = Conditions()
        self.files = menu_button("Other files", self._fill_files)
        self.export = menu_button("Export", self._fill_exports)
        self.report = button("Report…", self.make_report, hint="One HTML file (Ctrl+R)")
        self.simulated = label("SIMULATED DATA", "simulated")
        self.answer = label("", "answer", wrap=True)
        self.summary, self.remarks = Summary(), Remarks()
        self.area, self.table, self.left_out = PlotArea(most_beside=1), Table(0), Table(wrap=True)
        self._lay_out()
        for choice in (self.source, self.value, self.direction, self.substrates):
            choice.activated.connect(self._compare)
        self.conditions.entered.connect(self._compare)
        self.grouping.activated.connect(self._choose_rule)
        self.summary.more_wanted.connect(lambda: self.pages.show_page(self.remarks))
        services.index.changed.connect(self._take_runs)
        self._explain(_EMPTY)

    def show_batch(self) -> None:
        self._take_runs(chosen="The batch")

    def show_runs(self, paths: Sequence[Path]) -> None:
        self._given = Source("Selected runs", "", tuple(paths))
        self._take_runs(chosen=self._given.key)

    def show_files(self, paths: Sequence[Path]) -> None:
        title = paths[0].name if len(paths) == 1 else f"{len(paths)} files"
        self._given = Source("files", title, tuple(paths), (object(),), is_foreign=True)
        self.conditions.clear()  # they were those of other files
        self._rule = "folder"
        self.grouping.choose(self._rule)
        self._take_runs(chosen=self._given.key)

    def make_report(self) -> None:
        if (result := self.result) and (asked := self._asked):
            self._services.exports.report("groups", lambda: [result, *asked.for_a_report()])

    def resizeEvent(self, event: object) -> None:
        """In a low window the charts need the room. The table is then in their list."""
        self._table_card.setVisible(self.result is not None and self.height() > _HEIGHT_FOR_TABLE)

    def showEvent(self, event: object) -> None:
        self._take_runs()

    def _lay_out(self) -> None:
        self.table.narrowest = self.left_out.narrowest = 60
        self.left_out.widest = 110
        self.area.tools.addWidget(self.simulated)
        self._table_card = card(self.table)
        main = panel(column((self.area, 1), self._table_card, gap=10))
        pages = {"Left out": self.left_out, "Notes": self.remarks}
        self.pages = WithSidePages("Charts", main, pages, side_width=290, least_width=900)
        choices = (self.source, self.value, self.direction)
        top = row(*choices, None, self.files, self.export, self.report)
        rules = (label("Group by"), self.grouping, label("Substrate by"), self.substrates)
        self._rules = panel(row(*rules, self.conditions, None))
        self.setLayout(column(top, self._rules, self.answer, self.summary, (self.pages, 1), gap=6))

    def _take_runs(self, chosen: str | None = None) -> None:
        if not (chosen or self.isVisible()):
            return
        entries = self._services.index.entries
        sources = sources_in(entries, self._services.runner.queue)
        if (given := self._given) and not given.is_foreign:
            wanted = set(given.paths)
            given = source_of(
                given.key, [each for each in reversed(entries) if each.path in wanted]
            )
        self._sources = {each.key: each for each in [*sources, *filter(None, [given])]}
        offered = ((each.title, key) for key, each in self._sources.items())
        self.source.offer(offered, chosen or self.source.currentData())
        self._compare()

    def _choose_rule(self) -> None:
        def use(rule: Rule | None) -> None:
            self._rule = rule
            self.grouping.choose(_TABLE if isinstance(rule, Path) else rule)
            self._compare(again=True)  # a table may have changed

        if (chosen := self.grouping.currentData()) != _TABLE:
            use(chosen)
            return
        self.grouping.choose(_TABLE if isinstance(self._rule, Path) else self._rule)
        title, kinds = (
            'Open a table with the columns "file" and "group"',
            "Tables (*.csv *.xlsx *.txt)",
        )
        dialogs.ask_to_open(self, title, self._services.folder(), kinds, use)

    def _compare(self, *_: object, again: bool = False) -> None:
        source = self._sources.get(self.source.currentData())
        self._rules.setVisible(bool(source and source.is_foreign))
        for choice in (self.source, self.value, self.direction):
            choice.setVisible(source is not None)
        wishes = (self.value.currentData(), self.direction.currentData())
        asked = Comparison(source, *wishes) if source else None
        if asked and asked.source.is_foreign:
            try:
                typed = replace(asked.source, conditions=self.conditions.values())
            except SettingError as error:
                self._asked = None
                self._fail(error)
                return
            asked = Comparison(typed, *wishes, self._rule, self.substrates.currentData())
        before, self._asked = self._asked, asked
        if asked is None:
            self._explain(_EMPTY)
        elif asked != before or again:
            if before is None or before.source.key != asked.source.key:
                self._explain("Reading the curves…")
            job = partial(asked.answer, self._read)
            self._services.analysis.submit(job, self._show, failed=self._fail, key="groups")

    def _fail(self, error: Exception) -> None:
        self._explain(without_flags(str(error)))
        if not isinstance(error, IvlabError):
            self._services.failed.emit(error)

    def _explain(self, words: str) -> None:
        self._services.analysis.cancel("groups")
        self.result = None
        self.area.say(words)
        self.summary.show_result(None)
        self.pages.show_side(False)
        for widget in (self.answer, self._table_card, self.simulated, self.export, self.report):
            widget.hide()

    def _show(self, answer: Answer) -> None:
        self._compared, result, charts = answer
        self.result = result
        self.answer.setText(
            " ".join(result.findings) or "There is only one group, so there is nothing to rank."
        )
        self.summary.show_result(result)
        self.remarks.show_result(result)
        self.area.show_charts(charts, result.tables)
        fill_with_table(self.table, result.tables["groups"])
        self._table_card.setFixedHeight(self.table.height_for(5) + 22)
        exclusions = result.tables["exclusions"]
        records = [dict(zip(exclusions.columns, each, strict=True)) for each in exclusions.rows]
        places = (
            (
                f"{r['substrate']} {r['pixel']}".strip() or Path(str(r["file"])).name,
                str(r["reason"]),
            )
            for r in records
        )
        rows = [Row(cells) for cells in dict.fromkeys(places)]
        self.left_out.fill(
            ("Sweep of", "Why it is left out"), rows or [Row(("", "Nothing is left out."))]
        )
        self.pages.name_page(self.left_out, f"Left out ({len(rows)})")
        self.pages.name_page(self.remarks, remarks_title(result))
        self.pages.show_side(True)
        self.simulated.setVisible(result.simulated)
        for widget in (self.answer, self.export, self.report):
            widget.show()
        self.resizeEvent(None)

    def _fill_files(self, menu: QMenu) -> None:
        folder = self._services.folder()
        ask = partial(dialogs.ask_for_folder, self, "Compare the files of a folder", folder)
        add_action(
            menu, "A folder with its subfolders…", lambda: ask(lambda path: self.show_files([path]))
        )
        add_action(
            menu, "Some files…", partial(dialogs.ask_for_files, self, folder, self.show_files)
        )

    def _fill_exports(self, menu: QMenu) -> None:
        exports, compared = self._services.exports, self._compared
        exports.offer_charts(menu, "comparison", self.area)
        exports.offer_tables(menu, "comparison", self.result.tables.items() if self.result else ())
        exports.offer_curves(menu, "Curves", "groups", lambda: compared)
