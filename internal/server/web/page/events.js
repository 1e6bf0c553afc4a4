// A list of events, newest first: the gateway's history, or one mapping's.

import { fromTemplate, setOptional, setState, setText, setTime, syncList } from './dom.js';
import { count, elapsed, eventState, joined, warning } from './words.js';

// showEvents calls open, if given, with the name of a mapping that the user picks.
export function showEvents(list, events, open) {
  syncList(list, events, {
    key: (event) => event.number,
    create() {
      const view = fromTemplate('event-template');
      view.mapping.addEventListener('click', () => open(view.mapping.textContent));
      return view;
    },
    update(view, event) {
      setTime(view.time, event.time);
      setText(view.duration, lasting(event));
      view.duration.classList.toggle('live', Boolean(event.ongoing));
      setState(view.state, eventState(event));
      setOptional(view.mapping, open && event.mapping);
      setOptional(view.controller, (open || !event.mapping) && event.controller);
      setOptional(view.reason, warning(event.reason));
      // The condition and the expression may share a tag.
      setOptional(view.operands, joined(...new Set(event.operands.map(({ text, value }) => `${text} = ${value ?? '?'}`))));
      setOptional(view.omitted, event.omitted > 0 && `${count(event.omitted, 'earlier repeat')} not kept`);
    },
  });
}

function lasting({ duration_seconds: seconds, ongoing }) {
  if (seconds === undefined) return '';
  return ongoing ? `${elapsed(seconds)} so far` : `for ${elapsed(seconds)}`;
}
