"""The wiring drawings of the hardware guide."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon, Rectangle

from espiga_device.alarms.settings import AlarmSettings

_FOLDER = Path(__file__).parent
_INK, _POWER, _SIGNAL, _SAFE, _PAPER = "#22303c", "#c0392b", "#1f6fb2", "#1e8449", "#f3f5f7"
_HEADER_PIN = {8: 24, 9: 21, 10: 19, 11: 23, 17: 11, 22: 15, 23: 16, 24: 18, 25: 22, 27: 13}  # by BCM number


def main() -> None:
    _save(_safety(), "safety")
    _save(_converters(), "converters")
    _save(_alarms(), "alarms")
    _save(_divider(), "divider")


def _safety() -> Axes:
    axes = _sheet(100, 38)
    axes.add_patch(Rectangle((1, 2), 70, 35, fill=False, edgecolor=_SAFE, linestyle="--", linewidth=1.5))
    _text(axes, 3, 34.5, "On battery. No cable crosses this line.", colour=_SAFE, align="left", bold=True)
    axes.add_patch(Circle((10, 21), 6, facecolor=_PAPER, edgecolor=_INK))
    _text(axes, 10, 21, "Person")
    for y, name in ((24.5, "8 electrodes"), (21, "reference"), (17.5, "bias")):
        _wire(axes, [(16 if y == 21 else 14.9, y), (30, y)], _SIGNAL)
        _text(axes, 23, y + 1.3, name)
    _box(axes, 30, 14, 13, 14, "Converter\nboard")
    _wire(axes, [(43, 21), (51, 21)], _SIGNAL)
    _text(axes, 47, 22.3, "SPI")
    _box(axes, 51, 14, 16, 14, "Raspberry Pi")
    _box(axes, 38, 4, 16, 6, "Battery", colour=_POWER)
    _wire(axes, [(52.5, 10), (52.5, 14)], _POWER)
    _box(axes, 57, 4, 12, 6, "Lamps,\nbutton")
    _wire(axes, [(63, 10), (63, 14)], _SIGNAL)
    axes.plot([67, 79], [25, 25], color=_SAFE, linestyle=":", linewidth=2)
    _text(axes, 75, 26.5, "Wi-Fi", colour=_SAFE)
    _box(axes, 79, 22, 19, 6, "Tablet, host", colour=_SAFE)
    _wire(axes, [(67, 16), (79, 16)], _POWER)
    axes.plot([75], [16], marker="x", markersize=15, markeredgewidth=3, color=_POWER)
    _box(axes, 79, 4, 19, 15, "Never: charger,\nscreen, Ethernet,\nUSB to a computer,\noscilloscope", colour=_POWER)
    return axes


def _converters() -> Axes:
    axes = _sheet(100, 47)
    bus = [(_pin(11), "clock"), (_pin(10), "MOSI"), (_pin(9), "MISO"), (_pin(8), "CE0")]
    supply = [("3.3 V, pin 17", ""), ("GND, pin 20", "")]
    ads1299 = ["DVDD", "DGND", "SCLK", "DIN", "DOUT", "CS", "DRDY"]
    notes = "RESET, PWDN, CLKSEL to DVDD; START to DGND\nAVDD: a quiet 5 V of its own\n"
    notes += "Electrodes to INxP, reference to SRB1, bias to BIASOUT,\neach through a protective resistor"
    _hookup(axes, 1, "ADS1299", [*supply, *bus, (_pin(25), "data-ready")], ads1299, notes)
    mcp3208 = ["VDD 16, VREF 15", "AGND 14, DGND 9", "CLK 13", "DIN 11", "DOUT 12", "CS 10"]
    notes = "Amplifier outputs to CH0 to CH7 (pins 1 to 8),\nbetween 0 V and VREF\n"
    notes += "Never 5 V on VDD: DOUT would damage the Pi"
    _hookup(axes, 52, "MCP3208", [*supply, *bus], mcp3208, notes)
    return axes


def _hookup(axes: Axes, x: float, chip: str, wires: list[tuple[str, str]], chip_pins: list[str], notes: str) -> None:
    for left, title in ((x, "Raspberry Pi"), (x + 29, chip)):
        _box(axes, left, 13, 18, 33, "")
        _text(axes, left + 9, 43, title, bold=True)
    for row, ((pi_pin, signal), chip_pin) in enumerate(zip(wires, chip_pins, strict=True)):
        y = 39 - 4 * row
        _wire(axes, [(x + 18, y), (x + 29, y)], _SIGNAL if signal else _POWER if row == 0 else _INK)
        _text(axes, x + 17.3, y, pi_pin, align="right")
        _text(axes, x + 23.5, y + 1.3, signal, colour=_SIGNAL)
        _text(axes, x + 29.7, y, chip_pin, align="left")
    axes.text(x, 11, notes, fontsize=8.5, color=_INK, va="top", linespacing=1.5)


def _alarms() -> Axes:
    axes, alarms = _sheet(100, 48), AlarmSettings()
    _box(axes, 1, 1, 28, 46, "")
    _text(axes, 15, 44.5, "Raspberry Pi", bold=True)
    lamps = {"spike": alarms.spike_pin, "technical": alarms.technical_pin, "heartbeat": alarms.heartbeat_pin}
    for y, (job, bcm) in zip((25, 19, 13), lamps.items(), strict=True):
        _text(axes, 28, y, f"{job}: {_pin(bcm)}", align="right")
        _wire(axes, [(29, y), (92, y)], _SIGNAL)
        _resistor(axes, 46, y, "330 Ω")
        axes.add_patch(Polygon([(62, y - 1.3), (62, y + 1.3), (64.4, y)], color=_INK, zorder=3))
        _wire(axes, [(64.4, y - 1.3), (64.4, y + 1.3)], _INK)
        _text(axes, 68, y + 1.6, "LED")

    _text(axes, 28, 40, "5 V, pin 2", align="right")
    _wire(axes, [(29, 40), (76, 40), (76, 35)], _POWER)
    _box(axes, 54, 38, 14, 4, "active buzzer")
    _text(axes, 28, 33, f"spike-wave: {_pin(alarms.spike_wave_pin)}", align="right")
    _wire(axes, [(29, 33), (68, 33)], _SIGNAL)
    _resistor(axes, 46, 33, "1 kΩ")
    _box(axes, 68, 30.5, 16, 5, "NPN transistor")
    for x, y, leg in ((66.5, 34.3, "B"), (77.5, 37, "C"), (85.5, 34.3, "E")):
        _text(axes, x, y, leg)
    _wire(axes, [(84, 33), (92, 33), (92, 3), (29, 3)], _INK)
    _wire(axes, [(56, 33), (56, 28.5), (92, 28.5)], _INK)
    _resistor(axes, 61, 28.5, "10 kΩ")

    _text(axes, 28, 7, f"button: {_pin(alarms.button_pin)}", align="right")
    _wire(axes, [(29, 7), (60, 7), (65, 9)], _SIGNAL)
    _wire(axes, [(65, 7), (92, 7)], _SIGNAL)
    _text(axes, 73.5, 8.5, "acknowledge")
    _text(axes, 28, 3, "GND, pin 14", align="right")
    axes.plot([92] * 5 + [56], [28.5, 25, 19, 13, 7, 33], "o", color=_INK, markersize=4)
    return axes


def _divider() -> Axes:
    axes = _sheet(100, 36)
    _text(axes, 50, 33.5, "No person may be connected.", colour=_POWER, bold=True)
    for left, title in ((1, "Sound card, generator"), (77, "Converter")):
        _box(axes, left, 1, 22, 29, "")
        _text(axes, left + 11, 27.5, title, bold=True)
    for y, source, target in ((22, "output n: 1 V peak", "input n: 1000 µV peak"), (9, "ground", "reference")):
        _wire(axes, [(23, y), (77, y)], _INK if source == "ground" else _SIGNAL)
        _text(axes, 22.3, y, source, align="right")
        _text(axes, 77.7, y, target, align="left")
    _resistor(axes, 37, 22, "100 kΩ, 1%")
    _wire(axes, [(52, 22), (52, 9)], _INK)
    axes.add_patch(Rectangle((51.1, 12.5), 1.8, 6, facecolor="white", edgecolor=_INK, zorder=3))
    _text(axes, 54, 15.5, "100 Ω, 1%", align="left")
    _wire(axes, [(68, 9), (68, 4), (77, 4)], _INK)
    _text(axes, 77.7, 4, "bias", align="left")
    axes.plot([52, 52, 68], [22, 9, 9], "o", color=_INK, markersize=4)
    _text(
        axes,
        45.5,
        4,
        "One divider for each output. The player must share no\nground with the board: use a USB isolator.",
    )
    return axes


def _pin(bcm: int | None) -> str:
    assert bcm is not None
    return f"BCM {bcm}, pin {_HEADER_PIN[bcm]}"


def _sheet(width: float, height: float) -> Axes:
    axes = Figure(figsize=(width / 11, height / 11)).add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    return axes


def _box(axes: Axes, x: float, y: float, width: float, height: float, label: str, colour: str = _INK) -> None:
    shape = "round,pad=0,rounding_size=0.8"
    axes.add_patch(FancyBboxPatch((x, y), width, height, shape, facecolor=_PAPER, edgecolor=colour, zorder=2.5))
    _text(axes, x + width / 2, y + height / 2, label, colour=colour)


def _resistor(axes: Axes, x: float, y: float, label: str) -> None:
    axes.add_patch(Rectangle((x - 3, y - 0.9), 6, 1.8, facecolor="white", edgecolor=_INK, zorder=3))
    _text(axes, x, y + 2.1, label)


def _wire(axes: Axes, points: list[tuple[float, float]], colour: str) -> None:
    axes.plot(*zip(*points, strict=True), color=colour, linewidth=1.5)


def _text(
    axes: Axes, x: float, y: float, text: str, *, colour: str = _INK, align: str = "center", bold: bool = False
) -> None:
    axes.text(x, y, text, color=colour, fontsize=8.5, ha=align, va="center", weight="bold" if bold else "normal")


def _save(axes: Axes, name: str) -> None:
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    figure.savefig(_FOLDER / f"hardware-{name}.png", dpi=100)


if __name__ == "__main__":
    main()
