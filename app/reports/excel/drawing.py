"""The two kinds of native chart, in the look of the others."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from openpyxl.chart import BarChart, Reference, ScatterChart, Series
from openpyxl.chart.axis import ChartLines
from openpyxl.chart.data_source import AxDataSource, NumData, NumVal, StrData, StrRef, StrVal
from openpyxl.chart.label import DataLabelList
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties
from openpyxl.worksheet.worksheet import Worksheet

from app import palette, words
from app.reports.excel.sheets import BLUE, FAINT, GREY, INK
from triage.sheets.writing import set_cell

PERCENT = "0%"
CHART_HEIGHT = 12.2  # cm
_PERCENT_LABEL = '[<0.01]"<1%";[>0.99]">99%";0%'
_COLOURS = (BLUE, palette.ORANGE[1:], GREY, palette.GREEN[1:], palette.PURPLE[1:])
_MARKS = ("circle", "diamond", "square", "triangle", "x")
_DASHES = ("solid", "dash", "sysDot", "dashDot", "lgDash")
_PALE = palette.PALE[1:]


@dataclass(frozen=True)
class Points:
    """One series of a scatter chart. A tag shows its name at its point, and nothing else."""

    name: str
    points: Sequence[tuple[float, float]]
    is_line: bool = False
    has_marks: bool = True
    is_tag: bool = False


class Canvas:
    """Makes charts, and keeps their figures in the columns of one sheet."""

    def __init__(self, sheet: Worksheet) -> None:
        self.sheet = sheet
        self._columns = 0

    def bars(
        self, title: str, measure: str, names: Sequence[str], figures: Mapping[str, Sequence[Any]], style: str
    ) -> BarChart:
        """Level bars. Of two series, the first is the pale one."""
        chart = BarChart(barDir="bar", gapWidth=45)
        names = [words.shorten(name, 40) for name in names]
        labels = self._keep(title, names)
        cached = StrData(
            len(names), [StrVal(at, self.sheet.cell(at + 2, self._columns).value) for at in range(len(names))]
        )
        for colour, (name, values) in zip((_PALE, BLUE)[-len(figures) :], figures.items(), strict=True):
            series = Series(self._keep(name, values), title=name)
            series.val.numRef.numCache = _cached(values)
            series.cat = AxDataSource(strRef=StrRef(f=str(labels), strCache=cached))
            series.graphicalProperties = GraphicalProperties(solidFill=colour)
            series.dLbls = _labels("outEnd", showVal=True)
            for row in range(2, len(values) + 2):  # labels take their format from the cells
                self.sheet.cell(row, self._columns).number_format = (
                    _PERCENT_LABEL if style == PERCENT else style
                )
            chart.series.append(series)
        _dress(chart, title, ("", measure), ("General", style), has_legend=len(figures) > 1)
        chart.x_axis.scaling.orientation = "maxMin"
        chart.x_axis.majorGridlines, chart.x_axis.tickLblSkip = None, 1
        chart.y_axis.crosses, chart.y_axis.scaling.min = "max", 0
        return chart

    def scatter(
        self,
        title: str,
        measures: tuple[str, str],
        groups: Sequence[Points],
        *,
        formats: tuple[str, str] = ("General", "General"),
        log_x: bool = False,
    ) -> ScatterChart:
        chart = ScatterChart(scatterStyle="lineMarker")
        drawn = [(at % len(_COLOURS), group) for at, group in enumerate(groups) if group.points]
        for look, group in drawn:
            across, up = zip(*group.points, strict=True)
            series = Series(self._keep(group.name, up), self._keep(measures[0], across), title=group.name)
            series.xVal.numRef.numCache, series.yVal.numRef.numCache = _cached(across), _cached(up)
            series.smooth = False
            line = LineProperties(solidFill=_COLOURS[look], w=22_000, prstDash=_DASHES[look])
            series.graphicalProperties = GraphicalProperties(
                ln=line if group.is_line else LineProperties(noFill=True)
            )
            if group.is_tag:
                series.dLbls = _labels("t", showSerName=True)
            if group.has_marks and not group.is_tag:
                series.marker.symbol, series.marker.size = _MARKS[look], 12 if look == 1 else 7
                series.marker.graphicalProperties = GraphicalProperties(solidFill=_COLOURS[look])
                if not group.is_line:  # LibreOffice colours marks by their series
                    series.graphicalProperties.solidFill = _COLOURS[look]
            chart.series.append(series)
        _dress(chart, title, measures, formats, has_legend=len(groups) > 1)
        if chart.legend:
            chart.legend.legendEntry = [
                LegendEntry(at, delete=True) for at, (_, one) in enumerate(drawn) if one.is_tag
            ]
        if log_x:
            least = min(x for _, group in drawn for x, _ in group.points)
            chart.x_axis.scaling.logBase, chart.x_axis.scaling.min = 10, 10.0 ** math.floor(math.log10(least))
        chart.x_axis.crosses = chart.y_axis.crosses = "min"
        return chart

    def _keep(self, heading: str, values: Sequence[Any]) -> Reference:
        self._columns += 1
        for row, value in enumerate([heading, *values], 1):
            set_cell(self.sheet.cell(row, self._columns), value)
        return Reference(self.sheet, min_col=self._columns, min_row=2, max_row=len(values) + 1)


def _cached(values: Sequence[float]) -> NumData:
    """Previews and Excel's protected view draw from these copies, not from the cells."""
    return NumData(
        ptCount=len(values), pt=[NumVal(at, v=repr(float(value))) for at, value in enumerate(values)]
    )


def _labels(position: str, **shown: bool) -> DataLabelList:
    hidden = dict.fromkeys(("showVal", "showSerName", "showCatName", "showLegendKey", "showPercent"), False)
    return DataLabelList(dLblPos=position, showBubbleSize=False, **hidden | shown)


def _dress(
    chart: Any, title: str, measures: Sequence[str], formats: Sequence[str], *, has_legend: bool
) -> None:
    chart.width, chart.height, chart.roundedCorners, chart.varyColors = 20.5, CHART_HEIGHT, False, False
    _name(chart, title, size=14)
    for axis, measure, style in zip((chart.x_axis, chart.y_axis), measures, formats, strict=True):
        axis.delete = False
        axis.number_format = style
        axis.numFmt.sourceLinked = False
        axis.majorGridlines = ChartLines(GraphicalProperties(ln=LineProperties(solidFill=FAINT)))
        if measure:
            _name(axis, measure, size=10)
    if formats[1] == PERCENT:  # headroom for labels, short of the next tick
        chart.y_axis.scaling.min, chart.y_axis.scaling.max, chart.y_axis.majorUnit = 0, 1.1, 0.25
    if has_legend:
        chart.legend.position, chart.legend.overlay = "b", False
    else:
        chart.legend = None


def _name(part: Any, text: str, size: int) -> None:
    part.title = words.shorten(text, 90)
    part.title.overlay = False
    for run in part.title.tx.rich.p[0].r:
        run.rPr = CharacterProperties(sz=100 * size, b=size > 10, solidFill=INK)
