// Asks the gateway once a second, and knows whether what is on show is live.

import { explainSilence, Refusal } from './request.js';

const interval = 1000;
const patience = 4000; // for an answer
const shelfLife = interval + patience; // of an answer, from when it was asked for
const afterRefusal = 30_000; // each request may have the browser ask for a password

// startPolling calls load, then show with its result, over and over. It calls
// lose with the error once that result is no longer live, and pause when the
// tab is hidden. It returns a function that asks again at once.
export function startPolling({ load, show, lose, pause }) {
  let request, timer;
  let liveUntil = Infinity;
  let isRefused = false;

  function stop() {
    clearTimeout(timer);
    request?.abort();
  }

  async function ask() {
    stop();
    if (document.hidden) return;
    const mine = (request = new AbortController());
    const asked = Date.now();
    const tooSlow = AbortSignal.timeout(patience);
    try {
      const answer = await load(AbortSignal.any([mine.signal, tooSlow]));
      if (mine.signal.aborted) return;
      // An answer may have waited out a sleep of this computer.
      if (Date.now() < asked + shelfLife) {
        liveUntil = asked + shelfLife;
        isRefused = false;
        show(answer);
      }
    } catch (error) {
      if (mine.signal.aborted) return;
      liveUntil = Infinity;
      if (tooSlow.aborted && !isRefused) lose(new Error('it does not answer'));
      const why = tooSlow.aborted ? await explainSilence(mine.signal) : error instanceof TypeError ? new Error('the connection failed') : error;
      if (mine.signal.aborted) return;
      lose(why);
      isRefused = why instanceof Refusal;
      if (why.needsLogin) {
        timer = setTimeout(ask, afterRefusal);
        return;
      }
    }
    timer = setTimeout(ask, Math.min(interval, Math.max(interval / 4, asked + interval - Date.now())));
  }

  // Timers stand still while a computer sleeps, and the wall clock does not.
  setInterval(() => {
    if (Date.now() < liveUntil) return;
    liveUntil = Infinity;
    lose(new Error('it does not answer'));
  }, 200);

  // Blanking on the way out means that no old value is drawn on the way back.
  document.addEventListener('visibilitychange', () => {
    liveUntil = Infinity;
    if (document.hidden) pause();
    ask();
  });

  queueMicrotask(ask);
  return ask;
}
