"use strict";
// The server draws, and escapes what it draws. Any other text goes in through textContent.

const NBEST = 10;
const SMALLEST = 0.75; // A wide picture shrinks this far, and then scrolls.
const element = (id) => document.getElementById(id);
let view = null;
let rank = 0;
let latest = 0;

async function ask(sentence) {
  let response;
  try {
    response = await fetch("view", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ sentences: [sentence], nbest: NBEST }),
    });
  } catch {
    return { error: "the server does not answer; is it still running?" };
  }
  return response.json().catch(() => ({ error: `the server failed with status ${response.status}` }));
}

async function parse() {
  const request = ++latest;
  element("verdict").textContent = "parsing…";
  const answer = await ask(element("sentence").value);
  if (request !== latest) return; // A later sentence has taken its place.
  if (answer.error) {
    element("result").hidden = element("steps").hidden = true;
    element("verdict").textContent = answer.error;
    return;
  }
  view = answer;
  showAnalysis(0);
}

function showAnalysis(number) {
  rank = number;
  const analysis = view.analyses[rank];
  element("verdict").textContent = analysis.verdict;
  element("result").hidden = element("steps").hidden = !analysis.tree;
  if (!analysis.tree) return;
  element("rank").textContent = `${rank + 1} of ${view.analyses.length}`;
  element("previous").disabled = rank === 0;
  element("next").disabled = rank === view.analyses.length - 1;
  element("arcs").innerHTML = analysis.arcs;
  element("tree").innerHTML = analysis.tree;
  for (const picture of document.querySelectorAll("svg")) {
    picture.style.minWidth = `${SMALLEST * picture.getAttribute("width")}px`;
  }
  const nodes = element("tree").querySelectorAll("[data-node]");
  for (const node of nodes) {
    node.setAttribute("role", "button");
    node.setAttribute("tabindex", "0");
    node.addEventListener("click", () => showSign(node));
    node.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      showSign(node);
    });
  }
  showSign(nodes[0]);
  const [top, frame] = [nodes[0], element("tree")].map((each) => each.getBoundingClientRect());
  element("tree").scrollLeft += top.left - frame.left - frame.width / 2;
}

function showSign(node) {
  for (const each of element("tree").querySelectorAll("[data-node]")) {
    each.setAttribute("aria-pressed", each === node);
  }
  const names = [...node.querySelectorAll("text"), node.querySelector("title")];
  const distinct = new Set(names.map((each) => each.textContent).filter(Boolean));
  element("chosen").textContent = [...distinct].join(" · ");
  const sign = view.analyses[rank].signs[node.dataset.node];
  if (sign === null) element("sign").textContent = "The grammar gives this node no sign.";
  else element("sign").innerHTML = view.matrices[sign];
}

element("form").addEventListener("submit", (event) => {
  event.preventDefault();
  parse();
});
element("previous").addEventListener("click", () => showAnalysis(rank - 1));
element("next").addEventListener("click", () => showAnalysis(rank + 1));
element("sign").addEventListener("mouseover", (event) => {
  for (const tag of element("sign").querySelectorAll(".tag")) {
    tag.classList.toggle("lit", tag.dataset.tag === event.target.dataset.tag);
  }
});
parse();
