// Which configuration the gateway runs, and since when.

import { byId, setOptional, setText } from './dom.js';
import { clock, joined } from './words.js';

export function showRunning({ file, revision, loaded_at: loaded, started_at: started }) {
  setText(byId('running-file'), file ?? 'a built-in configuration');
  setOptional(byId('running-since'), joined(
    revision && `revision ${revision}`,
    loaded && `loaded at ${clock(loaded)}`,
    started && `gateway started at ${clock(started)}`,
  ));
}
