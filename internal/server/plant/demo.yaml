controllers:
  - {name: filler, address: 'FILLER_ADDRESS', project: Filler, heartbeat: GW_Heartbeat}
  - {name: packer, address: 'PACKER_ADDRESS', project: Packer, heartbeat: GW_Heartbeat}

curves:
  # The tank has a cone at its foot. Each point is a level in %, and the litres at that level.
  Tank_Strapping: [[0, 0], [5, 60], [10, 240], [15, 520], [100, 5710]]

mappings:
  - name: tank_level
    unit: '%'
    labels: {area: tank}
    controller: filler
    dest: 'Tank.Level_Pct'
    expression: '(Local:1:I.Ch0Data - 4.0) * 100.0 / 16.0'
    period: 250ms
    min: 0
    max: 100
    valid: 'Tank.Level_OK'
  - name: tank_litres
    unit: 'l'
    labels: {area: tank}
    controller: filler
    dest: 'Tank.Litres'
    expression: 'Tank_Strapping(Tank.Level_Pct)'
    period: 250ms
    deadband: 5
  - name: flow
    unit: 'l/min'
    labels: {area: filling}
    controller: filler
    dest: 'Flow_LPM'
    expression: 'Line.Speed_BPM * Recipe[RecipeNo].Volume_mL / 1000.0'
    period: 250ms
  - name: batch_litres
    description: 'Filled since the line last started'
    unit: 'l'
    labels: {area: filling}
    controller: filler
    dest: 'Batch.Litres'
    expression: 'Flow_LPM'
    over_time: total
    per: 1m
    reset: 'Line.Running'
    previous: 'Batch.Last_Litres'
    valid: 'Batch.Litres_OK'
    period: 250ms
  - name: minutes_left
    description: 'Until the tank is empty'
    unit: 'min'
    controller: filler
    dest: 'Tank.Minutes_Left'
    expression: 'Tank.Litres / Flow_LPM'
    period: 250ms
  - name: yield
    description: 'Good bottles of all filled'
    unit: '%'
    controller: filler
    dest: 'Line.Yield'
    expression: 'Line.Good * 100.0 / (Line.Good + Line.Rejects)'
    enable: 'XIC(Line.Running)GRT(Line.Good,0)'
    valid: 'Line.Yield_OK'
  - name: pasteuriser_celsius
    unit: '°C'
    controller: filler
    program: Pasteuriser
    dest: 'Temp_C'
    expression: '(Temp_F - 32.0) / 1.8'
    mode: shadow
  - name: line_pressure_bar
    unit: 'bar'
    controller: filler
    type: REAL
    expression: '(Local:1:I.Ch1Data - 4.0) * 10.0 / 16.0'

  - name: on_conveyor
    description: 'Bottles between filler and packer'
    controller: packer
    dest: 'On_Conveyor'
    expression: 'filler::Line.Good - Bottles_Packed'
  - name: energy
    unit: 'kWh'
    labels: {area: packing}
    controller: packer
    dest: 'Energy_kWh'
    expression: 'Power_kW'
    over_time: total
    per: 1h
    on_gap: skip
  - name: pallets
    controller: packer
    dest: 'Pallets'
    expression: 'Pallets + 1'
    enable: 'Pallet_Done'
    trigger: rising
