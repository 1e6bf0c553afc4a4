// One request to the gateway, and what it means when that fails.

// Refusal is an answer that turns this browser away, from a gateway that may be working well.
export class Refusal extends Error {
  constructor(message, needsLogin) {
    super(message);
    this.needsLogin = needsLogin;
  }
}

const refusedLogin = () => new Refusal('it does not accept this user and password', true);

// This avoids document.baseURI, which can hold a user and password. fetch refuses such a URL.
export const urlOf = (route) => new URL(route, location.origin + location.pathname);

// The gateway's own errors are plain text. Those of a proxy are pages of HTML.
export const isPlain = (response) => response.headers.get('Content-Type')?.startsWith('text/plain');

// getJSON returns null for something that the gateway does not have.
export async function getJSON(route, parameters, signal) {
  const response = await fetch(urlOf(`${route}?${new URLSearchParams(parameters)}`), { signal });
  if (response.ok) return response.json();
  if (response.status === 404) return null;
  if (response.status === 401) throw refusedLogin();
  const reason = (isPlain(response) && (await response.text()).trim().slice(0, 300)) || `the answer was HTTP ${response.status}`;
  throw response.status === 403 ? new Refusal(reason, false) : new Error(reason);
}

// explainSilence returns the error for a request that got no answer. A browser holds a request
// back while it asks for a password, and asks for none if the request is to have no login.
export async function explainSilence(signal) {
  const statusOf = (credentials) => fetch(urlOf('-/healthy'), { credentials, signal: AbortSignal.any([signal, AbortSignal.timeout(1000)]) })
    .then((response) => response.status, () => 0);
  const isRefused = await statusOf('omit') === 401 && [0, 401].includes(await statusOf('same-origin'));
  return isRefused ? refusedLogin() : new Error('it does not answer');
}
