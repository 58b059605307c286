// The shell: shows the view that the address names, and above it the gateway's state.

import { Client } from "./api/client.js";
import { faultsOf } from "./field/faults.js";
import { Field } from "./field/field.js";
import { h, patch, svg } from "./ui/dom.js";
import { sentence } from "./ui/format.js";
import { empty } from "./ui/parts.js";
import { isDark, startTheme, toggleTheme } from "./ui/theme.js";
import { fieldView } from "./views/field.js";
import { healthView } from "./views/health.js";
import { interestView } from "./views/interest.js";
import { interestsView } from "./views/interests.js";
import { nodeView } from "./views/node.js";
import { nodesView } from "./views/nodes.js";
import { readingsView } from "./views/readings.js";
import { signInView } from "./views/sign-in.js";

/** @import { Context, View } from "./views/view.js" */
/** @typedef {(context: Context) => View} Maker */

/** Addresses are fragments, so a proxy needs no rules for them. @type {Map<string, Maker>} */
const ROUTES = new Map([
  ["", fieldView],
  ["new", (context) => fieldView(context, true)],
  ["interests", interestsView],
  ["interests/ID", interestView],
  ["readings", readingsView],
  ["nodes", nodesView],
  ["nodes/ID", nodeView],
  ["health", healthView],
]);

/** @type {(title: string, ...advice: (string | Node)[]) => Maker} */
const message =
  (title, ...advice) =>
  () => ({ title, element: empty(title, ...advice), update() {} });
const notFound = message("There is no such view", h("a", { href: "#/" }, "Go to the field"), ".");
const waiting = message("Waiting for the gateway", "The page goes on by itself as soon as it answers.");

const [main, summary, outage] = ["main", "#summary", "#outage"].map(
  (selector) => /** @type {HTMLElement} */ (document.querySelector(selector)),
);
const field = new Field(new Client());
/** @type {{make: Maker, id: number, view: View, leave: AbortController} | null} */
let shown = null;

function show() {
  const [section, id, ...rest] = location.hash.replace(/^#?\/?|\/$/g, "").split("/");
  const routed =
    (rest.length === 0 && ROUTES.get(id === undefined ? section : /^\d{1,15}$/.test(id) ? `${section}/ID` : "?")) ||
    notFound;
  // While the database is down there are no nodes to show, but there is the reason.
  const make =
    field.problem?.status === 401 ? signInView : field.isLoaded ? routed : field.status ? healthView : waiting;
  if (shown?.make !== make || !Object.is(shown.id, Number(id))) {
    const [leave, isFirst] = [new AbortController(), !shown];
    shown?.leave.abort();
    shown = { make, id: Number(id), leave, view: make({ field, signal: leave.signal, id: Number(id) }) };
    main.replaceChildren(shown.view.element);
    if (!isFirst) main.focus({ preventScroll: true });
    scrollTo(0, 0);
    document.title = `${shown.view.title} · Catchment`;
  }
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === `#/${section === "new" ? "" : section}` ? "page" : null;
  }
  showState();
  shown.view.update();
}

function showState() {
  const { problem, client, status } = field;
  const isOut = problem?.status === 401;
  const faults = faultsOf(field);
  const isCutOff = problem && status?.database.state !== "down";
  const more = faults.length > 1 ? ` +${faults.length - 1}` : "";
  const [tone, text] = isCutOff
    ? ["bad", "No connection"]
    : faults[0]
      ? [faults[0].tone, faults[0].title + more]
      : ["good", "All is well"];
  const signOut = () => {
    client.useToken(null);
    location.reload();
  };
  const halfMoon = svg(
    "svg",
    { viewBox: "0 0 16 16", width: 16, height: 16, "aria-hidden": "true" },
    svg("path", {
      d: "M8 1a7 7 0 100 14A7 7 0 008 1zm0 1.5v11a5.5 5.5 0 010-11z",
      fill: "currentColor",
      "fill-rule": "evenodd",
    }),
  );
  const theme = isDark() ? "Light theme" : "Dark theme";
  patch(
    summary,
    h("a", { class: `badge state ${tone}`, href: "#/health", hidden: isOut }, h("span", {}, text)),
    h("button", { class: "quiet", "aria-label": theme, title: theme, onclick: toggleTheme }, halfMoon),
    client.token && !isOut && h("button", { class: "quiet", onclick: signOut }, "Sign out"),
  );
  patch(
    outage,
    problem &&
      !isOut &&
      h(
        "p",
        { class: "notice bad" },
        `${sentence(problem.message)}. `,
        field.isLoaded && "What you see is the last that was known.",
      ),
  );
}

startTheme();
document.addEventListener("theme", showState);
field.addEventListener("change", show);
addEventListener("hashchange", show);
field.refresh();
