// Asks for a token, where the gateway wants one.

import { Problem } from "../api/client.js";
import { h, patch } from "../ui/dom.js";
import { actionForm, input, labelled, notice } from "../ui/parts.js";

/** @import { Context, View } from "./view.js" */

/**
 * @param {Context} context
 * @returns {View}
 */
export function signInView({ field }) {
  const token = input("token", { type: "password", required: true, autocomplete: "current-password" });
  const lasting = input("lasting", { type: "checkbox" });
  const lapse = h("div", {}, field.client.token && notice("warn", "The gateway no longer takes your token."));
  const form = actionForm(
    "Sign in",
    async () => {
      patch(lapse);
      // As it may be pasted from a header or a script.
      const bare = token.value.replace(/^\s*(authorization:\s*)?(bearer\s+)?["']?|["']?\s*$/gi, "");
      if (!/^[!-~]+$/.test(bare)) throw new Problem(401, "this is not a token; paste it whole, with no spaces");
      field.client.useToken(bare, lasting.checked);
      await field.refresh();
      if (field.problem?.status !== 401) return;
      field.client.useToken(null);
      throw field.problem;
    },
    labelled("Token", token),
    h("label", { class: "check" }, lasting, "Stay signed in on this device"),
  );
  queueMicrotask(() => token.focus());
  const element = h(
    "section",
    { class: "card sign-in" },
    h("h1", {}, "Sign in"),
    lapse,
    form,
    h("p", { class: "hint" }, "To make a token, run this where the gateway runs:"),
    h("code", {}, "catchment token create --role operator --name NAME"),
  );
  return { title: "Sign in", element, update() {} };
}
