// Requests to the server, and signing in when it asks for its token.

import { element } from "./dom.js";
import { t, translated } from "./language.js";

const UNAUTHORIZED = 401;
let signingIn = null;

export class RequestError extends Error {
  /** `status` is 0 when there was no answer. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** Like `fetch`, but asks for the token if need be, and throws the server's message as a RequestError. */
export async function request(path, options = {}) {
  await linkSignIn;
  let response = await send(path, options);
  if (response.status === UNAUTHORIZED) {
    signingIn ??= askForToken().finally(() => (signingIn = null));
    await signingIn;
    response = await send(path, options);
  }
  if (!response.ok) {
    const body = await response.json().catch(() => ({}));
    throw new RequestError(body.error ?? response.statusText, response.status);
  }
  return response;
}

export async function getJson(path, options = {}) {
  return (await request(path, options)).json();
}

export async function postJson(path, body, options = {}) {
  return (await request(path, { ...asJsonPost(body), ...options })).json();
}

function asJsonPost(body) {
  return { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
}

async function send(path, options) {
  try {
    return await fetch(path, options);
  } catch (error) {
    throw error.name === "AbortError" ? error : new RequestError(t("api.unreachable"), 0);
  }
}

function askForToken() {
  const input = element("input", { id: "token", type: "password", autocomplete: "current-password", required: true });
  const problem = element("p", { class: "problem", role: "alert" });
  const form = element(
    "form",
    { class: "stack" },
    translated("h2", "signIn.title"),
    translated("label", "signIn.help", { for: "token" }),
    input,
    problem,
    translated("button", "signIn.submit", { class: "primary" }),
  );
  const dialog = element("dialog", { id: "sign-in" }, form);
  dialog.addEventListener("close", () => dialog.isConnected && dialog.showModal());
  document.body.append(dialog);
  dialog.showModal();

  return new Promise((resolve) => {
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      const response = await send("/sign-in", asJsonPost({ token: input.value })).catch(() => null);
      if (response?.ok) {
        dialog.remove();
        resolve();
      } else {
        problem.textContent = t(response ? "signIn.wrong" : "api.unreachable");
      }
    });
  });
}

/** A link carries the token after `#`, which browsers never send. It is taken out of the address bar at once. */
async function signInFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) {
    history.replaceState(null, "", location.pathname + location.search);
    await send("/sign-in", asJsonPost({ token })).catch(() => null);
  }
  return Boolean(token);
}

const linkSignIn = signInFromLink();
addEventListener("hashchange", async () => (await signInFromLink()) && location.reload());
