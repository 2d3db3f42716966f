// Files that are chosen or dropped, and the view that each kind belongs to.

import { refusal } from "../api.js";
import { inputs } from "./parts.js";

const INPUTS = { estimate: "samples", capture: "radar", recording: "time_samples", calibration: "references" };
const HEAD_BYTES = 1 << 16;

export const hasFiles = (name) => inputs[name].files.length > 0;

export function filesIn(name) {
  if (!hasFiles(name)) throw refusal(name, "Choose a file, or drop one on the page.");
  return [...inputs[name].files];
}

async function headsOf(files) {
  const heads = files.filter(({ name }) => /\.(npy|json)$/i.test(name)).map((file) => file.slice(0, HEAD_BYTES).text());
  return (await Promise.all(heads)).join("\n");
}

function viewFor(files, heads, current) {
  // A cube has three axes or more, beside any last one for I and Q.
  const axes = heads.match(/'shape': \(([\d, ]*)\)/)?.[1].match(/\d+/g) ?? [];
  const isCube = axes.filter((size) => size > 1).length - (axes.at(-1) === "2") >= 3;
  if (current === "calibration" && files.length > 1) return current;
  if (
    isCube ||
    files.some(({ name }) => /(\.(cfg|mmwave\.json|lua|xml|pcap|pcapng)|_LogFile\.txt|^radar\.npy)$/i.test(name))
  )
    return "capture";
  if (heads.includes('"references"')) return "calibration";
  return current in INPUTS ? current : "estimate";
}

// `use` is called with the name of the view, once the form is set for its files.
export function onFiles(currentView, use) {
  async function take(files, chosenView) {
    if (!files.length) return;
    const heads = await headsOf(files);
    const view = chosenView ?? viewFor(files, heads, currentView());
    const list = new DataTransfer();
    for (const file of files) list.items.add(file);
    inputs[INPUTS[view]].files = list.files;
    if (view === "estimate") inputs.origin.value = "file";
    if (view === "capture") inputs.capture_origin.value = "file";
    if (view === "recording") inputs.recording_origin.value = "file";
    if (view === "calibration") inputs.references_origin.value = "file";
    // SigMF seldom gives its sensors' positions, so the Recording view keeps an array that was chosen.
    const isChosen = view === "recording" && inputs.geometry.value !== "line";
    const isSigmf = files.some(({ name }) => /\.sigmf/i.test(name));
    if (/"array"|spatial:element_geometry/.test(heads) || (isSigmf && !isChosen)) inputs.geometry.value = "file";
    use(view);
  }
  for (const [view, name] of Object.entries(INPUTS)) {
    inputs[name].addEventListener("change", () => take([...inputs[name].files], view));
  }
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    take([...event.dataTransfer.files]);
  });
}
