// Moves the stills of player.html, and searches long tables. The page reads well without it.
"use strict";

const WIDTH = 1000; // of a picture, in its own units
const KEY_STEP = 0.1; // s for each press of an arrow key
const LETTER = 7.5; // px that a letter of a label takes, about
const SMALLEST_UNIT = 0.65; // px; a narrower screen shows less of the picture, and not a smaller one

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const lasts = ({ dataset }, time) => +dataset.start <= time && time < +dataset.end;

// Each row is time, x, y, degrees and km/h. Outside the rows, the nearest holds.
function rowAt(rows, time) {
  const next = rows.findIndex((row) => row[0] > time);
  if (next <= 0) return rows.at(next);
  const [early, late] = [rows[next - 1], rows[next]];
  const share = (time - early[0]) / (late[0] - early[0]);
  return early.map((value, column) => value + share * (late[column] - value));
}

function speedInWords(kmh) {
  return `${kmh.toFixed(kmh >= 0.05 && kmh < 9.95 ? 1 : 0)} km/h`;
}

function setUpPlayer(figure) {
  const one = (selector) => figure.querySelector(selector);
  const all = (selector) => [...figure.querySelectorAll(selector)];
  const [svg, slider, button] = [one("svg"), one("[type=range]"), one(".play")];
  const [start, end, height] = [+slider.min, +slider.max, svg.viewBox.baseVal.height];
  const bodies = all(".body").map((node) => ({ node, rows: JSON.parse(node.dataset.rows) }));
  for (const it of all(".label")) bodies[it.dataset.body].label = it;
  const car = bodies.find(({ node }) => node.matches(".car"));
  const [sketches, bands] = [all(".line[data-start]"), all(".band")];
  let [time, width, pixels, request, isUntouched] = [0, WIDTH, WIDTH, null, true];

  // The picture rests where the still has it, until the car would come too near its rim.
  function followCar() {
    const [, x, y] = rowAt(car.rows, time);
    const shift = (place, size, free) => size / 2 - clamp(0, place - free, place + free);
    return [shift(x, width, (width < WIDTH ? 0.05 : 0.42) * width), shift(y, height, 0.3 * height)];
  }

  function draw() {
    const [across, down] = followCar();
    one(".world").setAttribute("transform", `translate(${across} ${down})`);
    for (const { node, rows, label } of bodies) {
      const [, x, y, degrees, kmh] = rowAt(rows, time);
      const hasEnded = time > rows.at(-1)[0];
      for (const it of label ? [node, label] : [node]) {
        it.classList.toggle("absent", time < rows[0][0]);
        it.classList.toggle("ended", hasEnded);
        it.querySelector(".speed")?.replaceChildren(hasEnded ? "its run ends here" : speedInWords(kmh));
      }
      node.setAttribute("transform", `translate(${x} ${y})`);
      node.querySelector("g").setAttribute("transform", `rotate(${degrees})`);
      if (label) pointLabel(label, x + across, y + down);
    }
  }

  // It stays in the picture when its body is outside.
  function pointLabel({ children: [line, text] }, x, y) {
    const half = (text.textContent.length * LETTER * width) / pixels / 2;
    const middle = clamp(x, half, width - half);
    text.setAttribute("x", middle);
    for (const [key, value] of [["x1", middle], ["x2", x], ["y2", y]]) line.setAttribute(key, value);
  }

  function describe() {
    const moment = figure.dataset.moment;
    const offset = `${Math.abs(time).toFixed(2)} s ${time < 0 ? "before" : "after"}`;
    const states = bands.map((band) => {
      const spans = [...band.querySelectorAll("[data-start]")];
      const span = spans.find((it) => lasts(it, time)) ?? spans.findLast((it) => +it.dataset.end === time);
      return span ? ` · ${span.title}` : "";
    });
    const words = `${Math.abs(time) < 0.005 ? "At" : offset} the ${moment}${states.join("")}`;
    one("output").value = words;
    slider.setAttribute("aria-valuetext", words);
  }

  function show(wanted) {
    slider.value = time = clamp(wanted, start, end);
    for (const it of sketches) it.classList.toggle("absent", !lasts(it, time));
    for (const it of all(".cursor")) it.style.left = `${(100 * (time - start)) / (end - start)}%`;
    draw();
    describe();
  }

  function pause() {
    cancelAnimationFrame(request);
    [request, isUntouched, button.textContent] = [null, false, "Play"];
  }

  function seek(wanted) {
    pause();
    show(wanted);
  }

  function playOrPause() {
    if (request !== null) return pause();
    if (isUntouched || time >= end) seek(start);
    button.textContent = "Pause";
    let before;
    request = requestAnimationFrame(function advance(now) {
      // A tab that was hidden goes on where it was.
      const passed = Math.min((now - (before ?? now)) / 1000, 0.25);
      before = now;
      show(time + passed * one("select").value);
      if (time < end) request = requestAnimationFrame(advance);
      else pause();
    });
  }

  function fit(room) {
    pixels = room;
    width = Math.min(WIDTH, pixels / SMALLEST_UNIT);
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.style.setProperty("--pixel", width / pixels);
    draw();
  }

  button.onclick = playOrPause;
  slider.oninput = () => seek(+slider.value);
  slider.onkeydown = button.onkeydown = (event) => {
    const steps = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (event.altKey || event.metaKey) return; // With these, the arrows are the browser's.
    if (steps) seek(Math.round(1000 * (time + steps * KEY_STEP)) / 1000);
    else if (event.key === " " && event.target === slider) playOrPause();
    else return;
    event.preventDefault();
  };
  for (const it of figure.closest("article").querySelectorAll(".seek")) {
    it.onclick = () => seek(+it.value);
  }
  for (const band of bands) {
    band.onpointerdown = band.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      const box = band.getBoundingClientRect();
      seek(start + ((end - start) * (event.clientX - box.left)) / box.width);
    };
    band.onclick = () => slider.focus({ preventScroll: true });
  }
  new ResizeObserver(() => requestAnimationFrame(() => fit(svg.clientWidth || WIDTH))).observe(figure);
  addEventListener("beforeprint", () => {
    seek(0);
    fit(WIDTH * SMALLEST_UNIT);
  });
  addEventListener("afterprint", () => fit(svg.clientWidth || WIDTH));
  one(".controls").hidden = slider.hidden = start === end;
  show(0);
}

function setUpSearch(input) {
  const listing = input.closest(".listing");
  const rows = [...listing.querySelectorAll("tbody tr")];
  input.hidden = false;
  input.oninput = () => {
    const wanted = input.value.trim().toLowerCase();
    for (const row of rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
    const found = rows.filter((row) => !row.hidden).length;
    listing.classList.toggle("searched", wanted !== "");
    listing.querySelector("output").value = wanted && `${found.toLocaleString("en")} found`;
  };
}

document.querySelectorAll(".player").forEach(setUpPlayer);
document.querySelectorAll("[type=search]").forEach(setUpSearch);
