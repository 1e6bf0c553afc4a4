// One page of the table of mappings. The gateway filters, sorts and pages, so
// the work here is the same for ten mappings as for 100,000.

import { byId, fromTemplate, setOptional, setState, setText, syncLines, syncList } from './dom.js';
import { outline, record } from './trend.js';
import { lastGood, mappingState, number, warning } from './words.js';

// showMappings calls toggle with the name of a mapping that the user picks.
export function showMappings({ mappings, matched, totals, controllers }, { opened, toggle }) {
  const now = Date.now();
  record(mappings, now);
  syncList(byId('mappings'), mappings, {
    key: (mapping) => mapping.name,
    create: (mapping) => createRow(() => toggle(mapping.name)),
    update: (row, mapping) => updateRow(row, mapping, mapping.name === opened, now),
  });
  const none = controllers.some((c) => c.ownership?.role === 'none') ? 'The mappings are on other gateways.' : 'There are no mappings.';
  setOptional(byId('empty'), matched === 0 && (totals.mappings > 0 ? 'No mapping matches.' : none));

  const [all, problems, warned, shadow] = byId('only').querySelectorAll('span');
  setText(all, number(totals.mappings));
  setText(problems, number(totals.problems));
  setText(warned, number(totals.warned));
  setText(shadow, number(totals.shadow));
}

export function focusMapping(name) {
  const buttons = [...byId('mappings').querySelectorAll('button')];
  (buttons.find((button) => button.textContent === name) ?? byId('filter')).focus();
}

function createRow(toggle) {
  const row = fromTemplate('mapping-template');
  row.root.addEventListener('click', (event) => {
    // A drag that selects text ends in a click too.
    if (event.target === row.name || getSelection().isCollapsed) toggle();
  });
  return row;
}

function updateRow(row, m, isOpen, now) {
  setText(row.name, m.name);
  row.name.setAttribute('aria-expanded', isOpen);
  row.root.classList.toggle('open', isOpen);
  setText(row.controller, m.controller);
  setOptional(row.description, m.description);
  setText(row.dest, m.dest ? `${m.dest} := ` : '');
  setText(row.aggregate, m.over_time ? `${m.over_time} of ` : '');
  setText(row.expression, m.expression);
  setText(row.value, m.value ?? '—');
  row.value.classList.toggle('long', m.value?.length > 14);
  setOptional(row.unit, m.value !== undefined && m.unit);
  setText(row.type, m.type ?? ((m.problem && lastGood(m)) || ''));
  const { line, tip } = outline(m.name, now);
  row.trend.setAttribute('d', line);
  row.tip.setAttribute('d', tip);
  setState(row.state, mappingState(m));
  row.shadow.hidden = !m.shadow;
  setOptional(row.reason, m.problem && warning(m.reason));
  syncLines(row.warnings, m.warnings.map(warning));
}
