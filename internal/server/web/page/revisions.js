// The revisions in the Configuration view, newest first.

import { byId, fromTemplate, setOptional, setText, setTime, syncList } from './dom.js';
import { fullSentence, joined, number } from './words.js';

const few = 8;
const step = 100;
const ways = { start: 'at a start', reload: 'by reload', rollback: 'by rollback', page: 'from the page' };

let list, goBack;
let most = few;

// showRevisions calls onGoBack, unless that is false, with the number of a revision that the user picks.
export function showRevisions(answer, whyNone, onGoBack) {
  [list, goBack, most] = [answer, onGoBack, few];
  setOptional(byId('no-revisions'), list.revisions.length === 0 && fullSentence(whyNone ?? 'The data folder has no revisions'));
  draw();
}

function draw() {
  const left = list.revisions.length - most;
  syncList(byId('revisions'), list.revisions.slice(0, most), { key: (revision) => revision.number, create, update });
  setOptional(byId('more-revisions'), left > 0 && `Show older (${number(left)} left)`);
}

function create(revision) {
  const row = fromTemplate('revision-template');
  setText(row.number, `Revision ${revision.number}`);
  row.download.href = `api/v1/config?revision=${revision.number}`;
  row.download.setAttribute('aria-label', `Download revision ${revision.number}`);
  row.goBack.setAttribute('aria-label', `Go back to it: revision ${revision.number}`);
  row.goBack.addEventListener('click', () => goBack(revision.number));
  return row;
}

function update(row, { number: own, time, how, user, reason, restores, changes, sha256 }) {
  const origin = joined(ways[how] ?? how, user && `by ${user}`, restores && `back to revision ${restores}`);
  setTime(row.time, time);
  setText(row.origin, origin && ` · ${origin}`);
  setOptional(row.reason, reason);
  setOptional(row.changes, changes);
  row.running.hidden = own !== list.running;
  row.goBack.hidden = !goBack || sha256 === list.sha256;
}

byId('more-revisions').addEventListener('click', () => {
  most += step;
  draw();
});
