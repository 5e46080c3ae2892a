// The published graphical mode: the whole file, before, during and after, each with envelope, spectrum and bands.

import { getJson } from "/shared/api.js";
import { element } from "/shared/dom.js";
import { formatClock, formatNumber, onLanguageChange, t, translated } from "/shared/language.js";
import { makeControls } from "./controls.js";
import { envelopePlot, sharesPlot, spectrumPlot } from "./plots.js";

const PHASES = ["before", "during", "after"];
const SHORTEST_SELECTION_S = 1;

document.head.append(element("link", { rel: "stylesheet", href: new URL("view.css", import.meta.url) }));

export function mountView(host, { api, durationS, channels, cursorS, selected, seek }) {
  const status = element("p", { class: "soft", role: "status" });
  const plots = element("div", { class: "stack" });
  const root = element("div", { class: "bands-view stack" }, status, plots);
  let controls = null;
  let shown = null;
  let pending = new AbortController();

  function say(key) {
    status.className = "soft";
    status.replaceChildren(key ? translated("span", key) : "");
  }

  function fail(error) {
    if (error.name !== "AbortError") {
      shown = null;
      draw();
      status.className = "problem";
      status.textContent = error.message;
    }
  }

  function draw() {
    plots.replaceChildren(...(shown ? rows(shown, controls.hasSeizure(), seek) : []));
  }

  async function measure(noteKey = "") {
    pending.abort();
    pending = new AbortController();
    say("bands.working");
    shown = await getJson(`${api}/comparison?${controls.query()}`, { signal: pending.signal });
    say(controls.hasSeizure() ? noteKey : "bands.noSeizure");
    draw();
  }

  async function open() {
    const { seizures, channel, settings } = await getJson(api, { signal: pending.signal });
    const seizure = firstSeizure(seizures, selected, cursorS);
    const offsetS = fittingOffset(seizure, durationS, settings.offset_s);
    const onChange = () => measure().catch(fail);
    controls = makeControls({ seizures, seizure, channel, channels, settings, offsetS, onChange });
    root.prepend(controls.form);
    await measure(offsetS < settings.offset_s ? "bands.shortened" : "");
  }

  host.append(root);
  say("bands.working");
  open().catch(fail);
  const stopTranslating = onLanguageChange(draw);
  return {
    destroy() {
      pending.abort();
      stopTranslating();
      root.remove();
    },
  };
}

/** The span that the user has selected, or else the seizure nearest to the cursor. */
function firstSeizure(seizures, selected, cursorS) {
  if (selected?.duration_s >= SHORTEST_SELECTION_S) {
    const rounded = (timeS) => +timeS.toFixed(4);
    return { start_s: rounded(selected.onset_s), end_s: rounded(selected.onset_s + selected.duration_s) };
  }
  const distance = (seizure) => Math.max(seizure.start_s - cursorS, cursorS - seizure.end_s);
  return [...seizures].sort((one, other) => distance(one) - distance(other))[0];
}

/** The published offset, or the longest shorter one that leaves room on both sides. */
function fittingOffset(seizure, durationS, publishedS) {
  const roomS = seizure ? Math.floor(Math.min(seizure.start_s, durationS - seizure.end_s)) : 0;
  return roomS >= 1 ? Math.min(roomS, publishedS) : publishedS;
}

function rows({ bands, top_hz: topHz, whole, comparison }, hasSeizure, seek) {
  const present = comparison.fragments.filter(Boolean);
  const tallestUv = Math.max(0, ...present.flatMap((fragment) => fragment.envelope_uv));
  const peak = Math.max(...[whole, ...present].flatMap((fragment) => fragment.spectrum_uv2_hz));
  const marked = PHASES.flatMap((phase, index) => {
    const fragment = comparison.fragments[index];
    return fragment ? [{ start_s: fragment.start_s, end_s: fragment.end_s, phase }] : [];
  });

  function row(name, fragment, envelope) {
    const remarks = [...comparison.lacks, ...comparison.flags].filter(
      (remark) => remark.phase === name || (!remark.phase && name === "during"),
    );
    return element(
      "section",
      { class: "panel", "data-phase": name },
      heading(name, fragment, remarks, seek),
      fragment &&
        element(
          "div",
          { class: "bands-plots" },
          figure("bands.envelope", envelope(), legend("raw"), legend("clipped")),
          figure("bands.spectrum", spectrumPlot(fragment, bands, topHz, peak)),
          figure("bands.shares", sharesPlot(fragment, bands)),
        ),
    );
  }

  const phaseRows = comparison.fragments.map((fragment, index) =>
    row(PHASES[index], fragment, () => envelopePlot(fragment, tallestUv)),
  );
  const wholeRow = row("whole", whole, () => envelopePlot(whole, Math.max(...whole.envelope_uv), marked));
  return hasSeizure ? [wholeRow, ...phaseRows] : [wholeRow];
}

function heading(name, fragment, remarks, seek) {
  const inWords = ({ kind, seconds }) => t(`bands.remark.${kind}`, { seconds: formatNumber(seconds, 1) });
  return element(
    "header",
    { class: "row" },
    element("h3", {}, t(`bands.${name}`)),
    fragment && element("span", { class: "soft" }, `${formatClock(fragment.start_s)} – ${formatClock(fragment.end_s)}`),
    element("span", { class: "grow remarks" }, remarks.map(inWords).join(" ")),
    fragment && element("button", { class: "quiet", onclick: () => seek(fragment.start_s) }, t("bands.showTraces")),
  );
}

function figure(key, plot, ...legends) {
  plot.setAttribute("aria-label", t(key));
  return element("figure", {}, element("figcaption", {}, t(key), legends), plot);
}

function legend(name) {
  return element("span", { class: `legend ${name}` }, t(`bands.${name}`));
}
