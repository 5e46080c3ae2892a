// A double tap is one press. Its second half would undo a mute, pass the guard on Stop, or mark an event twice.

const DOUBLE_TAP_MS = 600;

/** Applies to every button with `data-once`. */
export function ignoreSecondTaps() {
  /** @type {{ button: Element | null, atMs: number }} */
  let last = { button: null, atMs: -Infinity };
  /** @param {MouseEvent} click */
  const judge = (click) => {
    const button = click.target instanceof Element ? click.target.closest("[data-once]") : null;
    // The time is that of the touch itself, however late a busy page hears of it.
    if (button && button === last.button && click.timeStamp - last.atMs < DOUBLE_TAP_MS) {
      click.preventDefault();
      click.stopImmediatePropagation();
    } else {
      last = { button, atMs: click.timeStamp };
    }
  };
  document.addEventListener("click", judge, { capture: true });
}
