// Draws the slot that the slider points at. Names reach the page only as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("slot-data").textContent);
const [map, slider, play] = ["slot-map", "slider", "play"].map(byId);
const [width, height] = data.size;
const flipped = ([x, y]) => [x, height - y];
const places = data.places.map(flipped);
const colour = (channel) => data.colours[channel % data.colours.length];
const nameOf = (link) => data.ends[link].map((node) => data.names[node]).join(" → ");

function shape(tag, attributes, ...children) {
  const element = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

function lines(pairs) {
  return pairs.map(([a, b]) => `M${places[a]}L${places[b]}`).join("");
}

// `lane` sets side by side the arrows of a link that is on several channels.
function arrow(link, channel, lane) {
  const [[x, y], [toX, toY]] = data.ends[link].map((node) => places[node]);
  const length = Math.hypot(toX - x, toY - y);
  const shaft = Math.min(2.2, 0.65 * data.radius + 0.5);
  const tail = Math.min(1.2 * data.radius, length / 4);
  const tip = length - tail;
  const head = Math.min(3 * shaft + data.radius, 0.7 * (tip - tail));
  const side = [[tail, shaft], [tip - head, shaft], [tip - head, shaft + 0.3 * head]];
  const outline = [...side, [tip, 0], ...side.map(([along, across]) => [along, -across]).reverse()];
  const degrees = (Math.atan2(toY - y, toX - x) * 180) / Math.PI;
  const transform = `translate(${x} ${y}) rotate(${degrees}) translate(0 ${lane * (2 * shaft + 2)})`;
  const title = shape("title", {}, `${nameOf(link)}, channel ${channel}`);
  return shape("polygon", { points: outline.join(" "), transform, fill: colour(channel) }, title);
}

const waiting = shape("path", { class: "waiting", "stroke-width": Math.min(1.8, data.radius / 3) });
const arrows = shape("g", {});
const nodes = places.map(([cx, cy], node) => {
  const attributes = { cx, cy, r: 0.8 * data.radius, "stroke-width": Math.min(1, data.radius / 3) };
  return shape("circle", attributes, shape("title", {}, data.names[node]));
});

function drawMap() {
  map.setAttribute("viewBox", `0 0 ${width} ${height}`);
  map.append(shape("path", { class: "link", d: lines(data.pairs), "stroke-width": data.hairline }));
  const cable = { class: "cable", stroke: data.cable_colour, "stroke-width": Math.max(0.9, data.hairline) };
  map.append(shape("path", { ...cable, d: lines(data.cables) }), waiting);
  map.classList.toggle("tall", height > width);
  for (const node of nodes) map.append(node);
  for (const node of data.astray) nodes[node].classList.add("astray");
  map.append(arrows);
  for (const { text, x, y, size, leader } of data.labels) {
    if (leader) map.append(shape("path", { class: "leader", d: `M${flipped([x, y])}L${flipped(leader)}` }));
    map.append(shape("text", { x, y: height - y, "font-size": size }, text));
  }
}

function drawKey() {
  const channels = [...new Set(data.slots.flat().map(([, channel]) => channel))].sort((a, b) => a - b);
  const several = channels.length > 1;
  const entries = channels.map((c) => [several ? `channel ${c}` : "sends now", `4px solid ${colour(c)}`]);
  if (Object.keys(data.rivals).length) {
    entries.push([several ? "conflicts with one that sends" : "must wait", "2px dashed var(--orange)"]);
  }
  if (data.cables.length) entries.push(["cable, needs no slot", `2px solid ${data.cable_colour}`]);
  for (const [text, line] of [...entries, ["other link", "2px solid var(--faint)"]]) {
    byId("slot-key").appendChild(html("span", text)).style.setProperty("--line", line);
  }
}

function show() {
  const [index, heading] = data.steps[slider.valueAsNumber];
  const slot = index === null ? [] : data.slots[index];
  const sending = new Set(slot.map(([link]) => link));
  const senders = new Set(slot.map(([link]) => data.ends[link][0]));
  const rivals = [...new Set(slot.flatMap(([link]) => data.rivals[link] ?? []))].filter((link) => !sending.has(link));
  const lane = (row) => slot.filter(([link]) => link === row[0]).indexOf(row);

  byId("slot-heading").textContent = heading;
  waiting.setAttribute("d", lines(rivals.map((link) => [...data.ends[link]].sort((a, b) => a - b))));
  arrows.replaceChildren(...slot.map((row) => arrow(row[0], row[1], lane(row))));
  nodes.forEach((circle, node) => circle.classList.toggle("sender", senders.has(node)));
  const rows = slot.map(([link, ...cells]) => html("tr", ...[nameOf(link), ...cells].map((cell) => html("td", cell))));
  byId("slot-table").tBodies[0].replaceChildren(...rows);
}

let timer = null;
function setPlaying(playing) {
  clearInterval(timer);
  timer = playing ? setInterval(advance, 700) : null;
  play.textContent = playing ? "Pause" : "Play";
}

function advance() {
  slider.valueAsNumber = (slider.valueAsNumber + 1) % data.steps.length;
  show();
}

play.addEventListener("click", () => setPlaying(timer === null));
slider.addEventListener("input", () => {
  setPlaying(false);
  show();
});
// The table keeps the height of the fullest slot, so that the page does not jump as the slider moves.
byId("slots").style.setProperty("--rows", data.slots.reduce((most, slot) => Math.max(most, slot.length), 1));
drawMap();
drawKey();
show();
