// The keys of a mapping as fields of a form, in a controls engineer's words. docs/configuration.md is the source.
//
// A field with choices lists [value, words], and its first choice is the key's default.
// A field that offers names takes either one 'tag' of the mapping's own controller, or a 'formula'.

const same = (...values) => values.map((value) => [value, value]);
const holdOr = (value, words) => [['', 'Hold the mapping'], [value, words]];

const common = [
  { key: 'dest', words: 'Dest', offers: 'tag', isWide: true, hint: 'The tag that takes the result. Without one, give a name and a data type under More keys.' },
  { key: 'expression', words: 'Expression', offers: 'formula', isWide: true, hint: 'As in a CPT. Type $ for a constant.' },
  { key: 'enable', words: 'Rung condition', offers: 'formula', isWide: true, empty: 'Always true', hint: 'Such as XIC(Running)GRT(Total,0).' },
  { key: 'period', words: 'Period', empty: '1s', hint: 'The time between scans, such as 100ms.' },
  { key: 'unit', words: 'Unit' },
  { key: 'description', words: 'Description', hasLines: true, isWide: true },
  { key: 'valid', words: 'Valid tag', offers: 'tag', hint: 'A BOOL that is true only while Dest is current and good.' },
  { key: 'mode', words: 'Mode', choices: [['', 'Write to Dest'], ['shadow', 'Shadow: only compare']], byDefault: 'write' },
];

const modeOfNew = { choices: [['', 'Shadow: only compare']], hint: 'A new mapping starts in shadow. Edit it again to let it write.' };

const folded = {
  'Name and place': [
    { key: 'name', words: 'Name', empty: 'From Dest', hint: 'It labels the metrics and the log.' },
    { key: 'controller', words: 'Controller' },
    { key: 'program', words: 'Program', hint: 'Tags are looked for there first.' },
    { key: 'type', words: 'Data type', choices: [['', 'That of Dest'], ...same('SINT', 'INT', 'DINT', 'LINT', 'USINT', 'UINT', 'UDINT', 'ULINT', 'REAL', 'LREAL')] },
    { key: 'labels', words: 'Labels of the metric', hasLines: true, hint: 'One to a line, such as area=North.' },
  ],
  'When to write': [
    { key: 'trigger', words: 'Trigger', choices: [['', 'While the rung is true'], ['rising', 'Once, as the rung goes true']], byDefault: 'level' },
    { key: 'deadband', words: 'Deadband', hint: 'A change within this amount is not written.' },
    { key: 'min', words: 'Low limit', hint: 'A lower result is held.' },
    { key: 'max', words: 'High limit', hint: 'A higher result is held.' },
  ],
  'Faults and gaps': [
    { key: 'on_bad', words: 'While a source is bad', empty: 'hold', hint: 'Give a number to write meanwhile.' },
    { key: 'on_fault', words: 'On a math fault', choices: holdOr('write', 'Write, as ladder would'), byDefault: 'hold' },
    { key: 'on_overflow', words: 'On an overflow', choices: holdOr('write', 'Write the wrapped result'), byDefault: 'hold' },
    { key: 'on_io_fault', words: 'On an I/O fault', choices: holdOr('ignore', 'Use the reading anyway'), byDefault: 'hold' },
    { key: 'max_gap', words: 'Longest gap to make up', empty: '10s' },
    { key: 'on_gap', words: 'After a longer gap', choices: [['', 'The total is incomplete'], ['skip', 'Skip it, and stay valid']], byDefault: 'incomplete' },
  ],
  'Over time': [
    { key: 'over_time', words: 'Result over time', choices: [['', 'None'], ...same('total', 'increase', 'rate', 'average', 'minimum', 'maximum')] },
    { key: 'per', words: 'Unit of time', hint: 'A total of a flow in m³/h has 1h.' },
    { key: 'window', words: 'Window', hint: 'How far back the result looks, such as 5min.' },
    { key: 'cutoff', words: 'Low cutoff', hint: 'An input at or below it counts as 0.' },
    { key: 'rollover', words: 'Counter rolls over at', hint: 'An INT has 65536.' },
    { key: 'reset_at', words: 'Reset each day at', hint: 'Such as 06:00, 14:00, 22:00.' },
    { key: 'reset', words: 'Reset condition', offers: 'formula', isWide: true, hint: 'The result starts again each time this goes true.' },
    { key: 'previous', words: 'Tag for the closing value', offers: 'tag' },
  ],
};

// mappingFields returns groups of fields, of which those with a title are folded away.
export function mappingFields({ controllers, entry }) {
  const hasSeveral = controllers.length > 1;
  const controller = { key: 'controller', words: 'Controller', choices: [['', hasSeveral ? 'Choose one' : 'The only one'], ...same(...controllers)] };
  const fit = (field) => (field.key === 'controller' ? controller : field.key === 'mode' && !entry ? { ...field, ...modeOfNew } : field);
  return [
    { fields: [...(hasSeveral ? [controller] : []), ...common.map(fit)] },
    ...Object.entries(folded).map(([title, fields]) => ({ title, fields: fields.map(fit).filter((field) => !hasSeveral || field !== controller) })),
  ];
}
