"""A picture of one scenario: what struck, what was found and what the pins did. SVG needs no plotting library."""

from collections.abc import Iterator
from typing import get_args
from xml.etree.ElementTree import Element, SubElement, tostring

from espiga_device.bench.outcome import Outcome, xml_text
from espiga_device.bench.scenario import PinName, Scenario

_WIDTH, _LEFT, _RIGHT, _TOP, _ROW, _LINE = 1000, 190, 30, 50, 34, 18
_INK, _GRID, _PASS, _FAIL = "#1c2430", "#d9dee5", "#16794c", "#c62828"
_COLOURS = {"played": "#5b6b80", "fault": "#c62828", "operator": "#7b4fb3", "found": "#1565c0"}
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 300)

_Spans = list[tuple[float, float]]


def timeline_svg(scenario: Scenario, outcome: Outcome) -> bytes:
    rows = _rows(scenario, outcome)
    axis_y = _TOP + _ROW * (len(rows) + len(get_args(PinName)))
    picture = _Picture(scenario.duration_s, axis_y + 50 + _LINE * len(outcome.checks))
    verdict, colour = ("PASS", _PASS) if outcome.passed else ("FAIL", _FAIL)
    picture.text(16, 28, f"{verdict}: {outcome.name}", fill=colour, font_size=17, font_weight="bold")
    picture.time_axis(axis_y)
    for index, ((role, name), spans) in enumerate(rows.items()):
        y = _TOP + index * _ROW
        picture.text(16, y + 21, f"{role}: {name}", fill=_COLOURS[role])
        for onset_s, end_s in spans:
            picture.bar(onset_s, end_s, y + 9, 16, _COLOURS[role])
    for index, pin in enumerate(get_args(PinName), start=len(rows)):
        _draw_pin(picture, _TOP + index * _ROW, pin, scenario, outcome)
    for index, check in enumerate(outcome.checks):
        line = f"{'✓' if check.passed else '✗'} {check.expected}: {check.found}"
        picture.text(16, axis_y + 48 + index * _LINE, line, fill=_INK if check.passed else _FAIL)
    svg: bytes = tostring(picture.root, encoding="utf-8")
    return svg


def _rows(scenario: Scenario, outcome: Outcome) -> dict[tuple[str, str], _Spans]:
    def spans() -> Iterator[tuple[str, str, float, float]]:
        yield from (
            ("played", e.kind, e.at_s, e.length_s) for e in (scenario.patient.script if scenario.patient else ())
        )
        frequencies_hz = scenario.sines.frequencies_hz if scenario.sines else ()
        for step, frequency_hz in enumerate(frequencies_hz):
            each_s = scenario.duration_s / len(frequencies_hz)
            yield "played", f"{frequency_hz:g} Hz", step * each_s, each_s
        yield from (("fault", fault.kind, fault.at_s, fault.duration_s) for fault in scenario.faults)
        yield from (("operator", action.do, action.at_s, 0) for action in scenario.actions)
        yield from (("found", e.label or e.trial_type, e.onset_s, e.duration_s) for e in outcome.events)

    rows: dict[tuple[str, str], _Spans] = {}
    for role, name, onset_s, duration_s in spans():
        rows.setdefault((role, name), []).append((onset_s, onset_s + duration_s))
    return rows


def _draw_pin(picture: "_Picture", y: int, pin: str, scenario: Scenario, outcome: Outcome) -> None:
    picture.text(16, y + 21, f"pin: {pin}", font_weight="bold")
    for expectation, check in zip(scenario.expect.pins, outcome.checks, strict=False):
        if expectation.pin == pin and (expectation.turns or not check.passed):
            end_s = expectation.to_s or expectation.from_s + (expectation.within_s or scenario.duration_s)
            picture.bar(expectation.from_s, end_s, y + 3, _ROW - 6, _PASS if check.passed else _FAIL, opacity=0.18)
    off_y, on_y = y + 26, y + 8
    steps = (f"H{picture.x(c.time_s)}V{on_y if c.on else off_y}" for c in outcome.pin_changes if c.pin == pin)
    path = f"M{_LEFT},{off_y}{''.join(steps)}H{picture.x(scenario.duration_s)}"
    picture.add("path", d=path, fill="none", stroke=_INK, stroke_width=1.6)


class _Picture:
    def __init__(self, duration_s: float, height: int) -> None:
        self._duration_s = duration_s
        frame = {"width": str(_WIDTH), "height": str(height), "font-family": "sans-serif", "font-size": "13"}
        self.root = Element("svg", frame, xmlns="http://www.w3.org/2000/svg", fill=_INK)
        self.add("rect", width=_WIDTH, height=height, fill="white")

    def add(self, tag: str, **attributes: object) -> Element:
        return SubElement(self.root, tag, {key.replace("_", "-"): str(value) for key, value in attributes.items()})

    def x(self, time_s: float) -> float:
        return round(_LEFT + min(max(time_s / self._duration_s, 0), 1) * (_WIDTH - _LEFT - _RIGHT), 1)

    def text(self, x: float, y: float, text: str, **style: object) -> None:
        self.add("text", x=x, y=y, **style).text = xml_text(text)

    def bar(self, onset_s: float, end_s: float, y: int, height: int, fill: str, opacity: float = 1.0) -> None:
        width = max(self.x(end_s) - self.x(onset_s), 2)
        self.add("rect", x=self.x(onset_s), y=y, width=width, height=height, fill=fill, opacity=opacity)

    def time_axis(self, y: int) -> None:
        step_s = next(step_s for step_s in _TICK_STEPS_S if self._duration_s / step_s <= 16)
        for time_s in range(0, int(self._duration_s) + 1, step_s):
            self.add("path", d=f"M{self.x(time_s)},{_TOP}V{y}", stroke=_GRID)
            self.text(self.x(time_s), y + 16, f"{time_s} s", text_anchor="middle")
