// Draws each figure of a report from the JSON beside it.
"use strict";

const ARRAYS = { f4: Float32Array, f8: Float64Array, u2: Uint16Array };
const linked = new Map(); // the plots that share each time axis

function unpacked(_key, value) {
  if (!value?.bdata && value?.bdata !== "") return value;
  const bytes = Uint8Array.from(atob(value.bdata), (letter) => letter.charCodeAt(0));
  return new ARRAYS[value.dtype](bytes.buffer);
}

// The range of the visible curves between two times, or the first range if nothing is hidden.
function fitted(plot, [first, last]) {
  const shown = plot.data.filter((trace) => trace.visible !== "legendonly");
  const { x, y } = plot.home;
  if (first <= x[0] && last >= x[1] && shown.length === plot.data.length) return [...y];
  const scaled = plot.layout.yaxis.type === "log" ? Math.log10 : Number;
  let [low, high] = [Infinity, -Infinity];
  for (const trace of shown) {
    trace.x.forEach((time, i) => {
      const around = [trace.x[i - 1] ?? time, time, trace.x[i + 1] ?? time];
      const value = scaled(trace.y[i]);
      if (Math.max(...around) >= first && Math.min(...around) <= last && isFinite(value)) {
        [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    });
  }
  const margin = Math.max(0.06 * (high - low), 1e-6 * Math.abs(high));
  return margin > 0 && isFinite(margin) ? [low - margin, high + margin] : [...y];
}

function showSpan(plot, span) {
  const change = { "xaxis.range": [...span] };
  if (!plot.layout.yaxis.fixedrange) change["yaxis.range"] = fitted(plot, span);
  plot.following = true;
  return Plotly.relayout(plot, change).finally(() => (plot.following = false));
}

function link(plot, key) {
  if (!linked.has(key)) linked.set(key, []);
  linked.get(key).push(plot);
  plot.home = { x: [...plot.layout.xaxis.range], y: [...plot.layout.yaxis.range] };
  plot.on("plotly_restyle", () => showSpan(plot, plot.layout.xaxis.range));
  plot.on("plotly_relayout", (change) => {
    const moved = (axis) => Object.keys(change).some((key) => key.startsWith(`${axis}.`));
    if (plot.following || !moved("xaxis")) return;
    const span = [...plot.layout.xaxis.range];
    for (const other of linked.get(key)) {
      if (other !== plot || !moved("yaxis")) showSpan(other, span);
    }
  });
}

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);

function rotated([w, ...axis], vector) {
  const once = cross(axis, vector);
  const twice = cross(axis, once);
  return vector.map((part, i) => part + 2 * (w * once[i] + twice[i]));
}

// A point of a solar array, once the array has turned as near to the Sun as it can.
function onDrive({ axis, middle, reach, centre }, sun) {
  const wanted = Math.atan2(dot(sun, cross(axis, middle)), dot(sun, middle));
  const half = Math.max(-reach, Math.min(reach, wanted)) / 2;
  const turn = [Math.cos(half), ...axis.map((part) => part * Math.sin(half))];
  return (point) => rotated(turn, point.map((p, i) => p - centre[i])).map((p, i) => p + centre[i]);
}

// Moves a spacecraft with its slider. A trace's `meta` says whether it is a direction or an array.
function animate(plot, motion, controls) {
  const [button, slider, choice, readout] = controls.children;
  const atRest = plot.data.map(({ x, y, z }) => Array.from(x, (_, i) => [x[i], y[i], z[i]]));
  const row = (values, size) => Array.from(values.subarray(size * slider.value, size * slider.value + size));

  function show() {
    const directions = Object.fromEntries(
      Object.entries(motion.directions).map(([name, values]) => [name, row(values, 3)]),
    );
    const attitude = motion.frames[choice.value];
    const turn = attitude ? row(attitude, 4) : [1, 0, 0, 0];
    const change = { x: [], y: [], z: [] };
    plot.data.forEach(({ meta }, index) => {
      let inBody = (point) => point;
      if (meta?.drive) inBody = onDrive(meta.drive, directions.Sun);
      if (meta?.direction) inBody = ([far]) => directions[meta.direction].map((part) => far * part);
      const points = atRest[index].map((point) => rotated(turn, inBody(point)));
      [..."xyz"].forEach((name, i) => change[name].push(Float32Array.from(points, (p) => p[i])));
    });
    const vector = (name) => directions[name].map((part) => part.toFixed(2).replace("-0.00", "0.00")).join(", ");
    const time = +motion.time[slider.value].toPrecision(6);
    const shade = motion.sunlight[slider.value] < 0.5 ? ", in eclipse" : "";
    readout.textContent =
      `${time} ${motion.unit} since the epoch${shade}. In body axes, the Sun is at ` +
      `(${vector("Sun")}) and nadir at (${vector("nadir")}).`;
    const up = choice.value === "LVLH" ? -1 : 1; // its +z is down
    if (up < 0) for (const name of "yz") change[name] = change[name].map((all) => all.map((p) => -p));
    return Plotly.restyle(plot, change);
  }

  let timer = null;
  function play(on) {
    clearInterval(timer);
    button.textContent = on ? "Pause" : "Play";
    if (on && slider.value === slider.max) slider.value = 0;
    timer = on && setInterval(() => {
      slider.stepUp(2);
      show();
      if (slider.value === slider.max) play(false);
    }, 50);
  }
  button.addEventListener("click", () => play(!timer));
  slider.addEventListener("input", show);
  choice.addEventListener("change", show);
  return show();
}

async function draw(figure) {
  const plot = figure.querySelector(".plot");
  const { data, layout, link: key, motion } = JSON.parse(figure.querySelector("script").text, unpacked);
  const inSpace = "scene" in layout;
  // On a touch screen, a drag scrolls the page until a tool is chosen.
  const touch = matchMedia("(pointer: coarse)").matches;
  if (touch && !inSpace) layout.dragmode = false;
  const tools = inSpace ? ["zoom3d", "tableRotation", "resetCameraDefault3d"] : ["zoom2d", "pan2d", "resetScale2d"];
  await Plotly.newPlot(plot, data, layout, {
    responsive: true,
    displaylogo: false,
    displayModeBar: touch || "hover",
    showTips: false,
    scrollZoom: false,
    typesetMath: false,
    doubleClick: "reset",
    modeBarButtons: [[...tools, "toImage"]],
  });
  if (key) link(plot, key);
  if (motion.time) await animate(plot, motion, figure.querySelector(".controls"));
}

(async () => {
  for (const figure of document.querySelectorAll("figure")) {
    await new Promise((resume) => setTimeout(resume)); // so that the page can be read meanwhile
    await draw(figure).catch((error) => console.error(error));
  }
  document.body.dataset.drawn = "";
})();
