# An example that runs as it is, against the simulator:
#
#   cptgw sim
#   cptgw run --config configs/cptgw.yaml     (in a second terminal)
#
# Every key is explained in docs/configuration.md. Keep expressions and tags in single quotes.
# Put expression last in each mapping, so that a mapping that is cut short in copying is refused.
version: 1

controllers:
  - name: filler
    address: '127.0.0.1'        # the simulator; a real one looks like '192.0.2.10'
    slot: 0                     # where the CPU sits in the chassis
    project: 'Filler'           # write only while this project is loaded; '*' accepts any project
    heartbeat: 'GW_Heartbeat'   # a DINT that tells ladder the gateway is alive

curves:
  # A strapping table: each point is a level in %, and the litres at that level.
  Tank_Strapping: [[0, 0], [5, 60], [10, 240], [15, 520], [100, 5710]]

mappings:
  # Scale a 4-20 mA input. A broken wire reads below 4 mA, which gives a result below min.
  # The gateway then leaves Dest alone, and clears Level_OK.
  - name: tank_level
    description: 'Level of the product tank'
    dest: 'Tank.Level_Pct'
    unit: '%'
    period: 250ms
    min: 0
    max: 100
    valid: 'Tank.Level_OK'
    expression: '(Local:1:I.Ch0Data - 4.0) * 100.0 / 16.0'

  # Mappings with the same period run in order, like rungs, so this one sees the new level from above.
  - name: tank_litres
    dest: 'Tank.Litres'
    unit: 'l'
    period: 250ms
    deadband: 5                 # leave Dest alone for changes of 5 litres or less
    labels: {area: tank}        # for Prometheus and Grafana
    expression: 'Tank_Strapping(Tank.Level_Pct)'

  # A subscript may be a tag, as RecipeNo is here.
  - name: flow
    dest: 'Flow_LPM'
    unit: 'l/min'
    on_bad: 0                   # write 0 while a source tag cannot be read
    expression: 'Line.Speed_BPM * Recipe[RecipeNo].Volume_mL / 1000.0'

  # A total of the flow, which survives a restart of the gateway. Each time the line starts,
  # Last_Litres gets the closing value and the total begins again.
  - name: batch_litres
    dest: 'Batch.Litres'
    unit: 'l'
    over_time: total
    per: 1m                     # the flow is in litres a minute
    reset: 'Line.Running'       # or reset by the clock, with reset_at: ['06:00']
    previous: 'Batch.Last_Litres'
    valid: 'Batch.Litres_OK'    # false if the gateway has missed some of the flow
    labels: {area: filling}
    expression: 'Flow_LPM'

  # enable is the rung condition, as Studio 5000 copies it.
  - name: yield
    dest: 'Line.Yield'
    enable: 'XIC(Line.Running)GRT(Line.Good,0)'
    valid: 'Line.Yield_OK'
    expression: 'Line.Good * 100.0 / (Line.Good + Line.Rejects)'

  # The controller still runs this rung itself. In shadow, the gateway writes nothing,
  # and only compares its own result with the controller's.
  - name: pasteuriser_celsius
    program: Pasteuriser
    dest: 'Temp_C'
    mode: shadow
    expression: '(Temp_F - 32.0) / 1.8'

  # A mapping with no dest writes nothing. Its result is on the status page and in the metrics.
  - name: line_pressure_bar
    type: REAL
    expression: '(Local:1:I.Ch1Data - 4.0) * 10.0 / 16.0'

  # for_each makes one mapping for each of 40 tanks. It is commented out because the simulator has no such tags.
  # - for_each: {n: '01..40'}
  #   dest: 'TK{n}_Litres'
  #   expression: 'TK{n}_Level * 12.5'
