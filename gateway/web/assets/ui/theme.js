// Light or dark: as the system has it, until the reader chooses the other. The document is sent "theme" at each change.

import { recall, remember } from "./memory.js";

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
let chosen = recall("theme");

export const isDark = () => (chosen ? chosen === "dark" : systemIsDark.matches);

function apply() {
  document.documentElement.style.colorScheme = chosen ?? "";
  document.dispatchEvent(new Event("theme"));
}

export function startTheme() {
  systemIsDark.addEventListener("change", apply);
  apply();
}

export function toggleTheme() {
  const wantsDark = !isDark();
  chosen = wantsDark === systemIsDark.matches ? null : wantsDark ? "dark" : "light";
  remember("theme", chosen);
  apply();
}
