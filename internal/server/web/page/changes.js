// Draws what a change would do: each mapping's old and new text and result, and the file's lines.

import { byId, fromTemplate, plain, setOptional, setState, setText, syncLines, syncList } from './dom.js';
import { showProblems } from './problems.js';
import { clock, count, fullSentence, joined, mappingState, warning } from './words.js';

const verbs = { added: 'add', changed: 'change', removed: 'remove' };

// The gateway words a summary in the past tense, as the list of revisions will show it. A preview needs "would".
const asForecast = (line) => fullSentence(line.replace(/^(added|changed|removed) /, (_, done) => `It would ${verbs[done]} `).replace(/ has changed$/, ' would change'));

// showChanges takes the gateway's verdict with its time, and any lines that the page has to add above its summary and notes.
export function showChanges({ refusal, problems, notes = [], preview = {}, diff = '', time }, { lead, caution }) {
  const { summary = [], mappings = [], omitted } = preview;
  setState(byId('preview-verdict'), refusal ? [`It cannot be applied. ${fullSentence(refusal)}`, 'bad'] : ['Preview: nothing has changed yet', 'idle']);
  syncLines(byId('preview-summary'), [lead, ...summary.map(asForecast)].filter(Boolean));
  showProblems(byId('preview-problems'), problems);
  syncLines(byId('preview-notes'), [caution, ...notes, ...preview.notes ?? []].filter(Boolean).map(fullSentence));
  syncList(byId('preview-mappings'), mappings, { create: () => fromTemplate('change-template'), update: showMapping });
  byId('preview-mappings').hidden = mappings.length === 0;
  setOptional(byId('preview-omitted'), omitted && `The list leaves out ${count(omitted, 'more mapping')} that would change.`);
  setOptional(byId('preview-time'), mappings.length > 0 && `The results are from one scan on the live values at ${clock(time)}.`);
  byId('preview-file').hidden = !diff;
  byId('preview-file').open = mappings.length === 0;
  syncList(byId('preview-diff'), diff.trimEnd().split('\n').slice(2), { create: () => plain('span'), update: showLine });
}

function showMapping(view, m) {
  setText(view.name, m.name);
  setText(view.what, joined(m.change, `on ${m.controller}`, m.indirectly && 'by a constant, function, curve or result that it uses'));
  view.stops.hidden = !m.stops;
  syncLines(view.settings, (m.settings ?? []).map((setting) => `${setting.key}: ${setting.old || '(none)'} → ${setting.new || '(none)'}`));
  const sides = [['Old', m.old], ['New', m.new]].filter(([, side]) => side);
  syncList(view.sides, sides, { create: () => fromTemplate('side-template'), update: showSide });
}

function showSide(view, [age, { dest, expression, shadow, state, value, is_input: isInput, reason }]) {
  const [stateWords] = mappingState({ state, warnings: [] });
  view.root.dataset.age = age;
  setText(view.side, age);
  setText(view.text, dest ? `${dest} := ${expression}` : expression);
  view.shadow.hidden = !shadow;
  setText(view.value, value ?? 'no result');
  setOptional(view.reason, joined(reason ? warning(reason) : state !== 'ok' && stateWords, isInput && value && 'The value is the input of the result over time'));
}

function showLine({ root }, line) {
  setText(root, line);
  root.dataset.sign = line[0] ?? '';
}
