// The page reads without this. It fits the axes to the chosen models, and unfolds tables to print.
"use strict";

const numbers = (text) => text.split(" ").map(Number);

// The same limits and ticks as `padded` and `ticks` in charts/panel.py.
function padded(values) {
  const low = values.length ? Math.min(...values) : 0;
  const high = values.length ? Math.max(...values) : 0;
  let margin = (high - low) / 20;
  if (high - low <= Math.max(1e-9 * Math.abs(low), 1e-9 * Math.abs(high), 1e-12)) {
    margin = (Math.abs(low) > 1e-12 ? Math.abs(low) : 1) / 10;
  }
  return [low - margin, high + margin];
}

function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10, 20].find((k) => high - low <= 6 * k * power);
  const values = [];
  for (let i = Math.ceil(low / step - 1e-9); i <= high / step + 1e-9; i++) values.push(i * step);
  return values;
}

function tickText(value) {
  const rounded = Number(value.toPrecision(7));
  return (Math.abs(rounded) >= 1e7 ? rounded.toExponential() : String(rounded)).replace("-", "−");
}

function fit(chart, unticked) {
  const marks = [...chart.querySelectorAll("[data-span]")];
  const shown = marks.filter((mark) => ![...mark.classList].some((name) => unticked.has(name)));
  const [low, high] = padded(shown.flatMap((mark) => numbers(mark.dataset.span)));
  const down = (value) => (100 * (high - value)) / (high - low);

  const [bottom, top] = numbers(chart.dataset.frame);
  const plot = chart.querySelector(".plot");
  plot.setAttribute("y", `${down(top)}%`);
  plot.setAttribute("height", `${down(bottom) - down(top)}%`);

  let axis = "";
  let digits = 1;
  for (const value of ticks(low, high)) {
    const at = `${down(value)}%`;
    axis += `<line x2="100%" y1="${at}" y2="${at}"/><text y="${at}">${tickText(value)}</text>`;
    digits = Math.max(digits, tickText(value).length);
  }
  chart.querySelector(".ys").innerHTML = axis;
  chart.style.setProperty("--digits", digits);
}

const picker = document.querySelector(".picker");
const switches = [...picker.querySelectorAll("input")];

function fitAll() {
  const unticked = new Set();
  for (const box of switches) {
    if (!box.checked) unticked.add(box.id.replace("show", "m"));
  }
  for (const chart of document.querySelectorAll("[data-frame]")) fit(chart, unticked);
}

picker.addEventListener("change", fitAll);
picker.querySelector(".actions").hidden = false;
for (const button of picker.querySelectorAll("button")) {
  button.addEventListener("click", () => {
    for (const box of switches) {
      box.checked = button.value === "first" ? box.defaultChecked : button.value === "all";
    }
    fitAll();
  });
}
picker.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  picker.open = false;
  picker.querySelector("summary").focus();
});

// The stylesheet does this too, in browsers from 2025 on.
let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open], .picker)")];
  for (const fold of unfolded) fold.open = true;
});
addEventListener("afterprint", () => {
  for (const fold of unfolded) fold.open = false;
});
