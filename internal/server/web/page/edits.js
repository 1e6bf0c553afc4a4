// The editor's requests to the gateway, and what it means when one fails.

import { isPlain, urlOf } from './request.js';
import { fullSentence } from './words.js';

// Failure has a message in whole sentences. Its status is 0 if the gateway itself gave no answer.
export class Failure extends Error {
  constructor(message, status) {
    super(fullSentence(message));
    this.isOutdated = status === 412;
    this.isUnanswered = status === 0;
  }
}

const patience = 30_000;
const patienceForUpload = 150_000; // the gateway waits two minutes for one

const silence = () => new Failure('The gateway did not answer. Try again when it is back', 0);

async function failureOf(response) {
  const { status } = response;
  if (status === 401) return new Failure('The gateway no longer accepts your login. Reload this page, and log in again', status);
  if (status === 502 || status === 504) return silence();
  if (isPlain(response)) return new Failure((await response.text()).trim(), status);
  if (status === 413) return new Failure('The upload is too large for a proxy on the way to the gateway', status);
  return status >= 500 ? silence() : new Failure(`The answer was HTTP ${status}`, status);
}

async function ask(route, { signal, wait = patience, ...request }) {
  let answer;
  try {
    const response = await fetch(urlOf(route), { ...request, signal: AbortSignal.any([signal, AbortSignal.timeout(wait)].filter(Boolean)) });
    answer = await (response.ok || response.status === 422 ? response.json() : failureOf(response));
  } catch {
    answer = silence();
  }
  signal?.throwIfAborted();
  if (answer instanceof Failure) throw answer;
  return answer;
}

const get = (route, parameters, signal) => ask(`api/v1/${route}?${new URLSearchParams(parameters)}`, { signal });

export const getEditor = (mapping, signal) => get('editor', mapping ? { mapping } : {}, signal);
export const getRevisions = (signal) => get('revisions', {}, signal);
export const getTags = (parameters, signal) => get('tags', parameters, signal);

// propose carries an edit as far as a step, which is check, preview or apply, and returns the gateway's verdict.
export function propose(step, edit, signal) {
  return ask('api/v1/edits', {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ ...edit, step }),
    signal,
    wait: edit.content ? patienceForUpload : patience,
  });
}
