version: 1
name: Headrace demo
timezone: Europe/Helsinki
currency: EUR
energy_price: 0.14

curves:
  split-case:
    kind: pump
    speed: 1480 rpm
    frequency: 50 Hz
    table: $pump_table
  francis:
    kind: turbine
    speed: 428.6 rpm
    table: $turbine_table

stations:
  intake:
    elevation: 120 m
    system: {static_head: 36 m, resistance: 50 s^2/m^5}
    required_flow: 2250 m3/h
    signals:
      suction_level: {tag: IN.LT01, unit: m}
      discharge_level: {tag: IN.LT02, unit: m}
      water_temperature: {tag: IN.TT01, unit: degC}
      station_flow: {tag: IN.FT01, unit: m3/h}
    assets:
      p1:
        <<: &pump
          kind: pump
          curve: split-case
          datum_elevation: 118.5 m
          suction: {diameter: 400 mm}
          discharge: {diameter: 300 mm}
          motor: {efficiency: 0.95, rated_power: 200 kW}
          drive: {efficiency: 0.97}
          speed_range: [1100 rpm, 1480 rpm]
          overhaul_cost: 9000
        signals:
          flow: {tag: IN.P1.FT, unit: m3/h}
          suction_pressure: {tag: IN.P1.PT1, unit: bar}
          discharge_pressure: {tag: IN.P1.PT2, unit: bar}
          electrical_power: {tag: IN.P1.KW, unit: kW}
          drive_frequency: {tag: IN.P1.HZ, unit: Hz}
      p2:
        <<: *pump
        signals:
          flow: {tag: IN.P2.FT, unit: m3/h}
          suction_pressure: {tag: IN.P2.PT1, unit: bar}
          discharge_pressure: {tag: IN.P2.PT2, unit: bar}
          electrical_power: {tag: IN.P2.KW, unit: kW}
          drive_frequency: {tag: IN.P2.HZ, unit: Hz}
      p3:
        <<: *pump
        overhauls: [$overhaul_date]
        signals:
          flow: {tag: IN.P3.FT, unit: m3/h}
          suction_pressure: {tag: IN.P3.PT1, unit: bar}
          discharge_pressure: {tag: IN.P3.PT2, unit: bar}
          electrical_power: {tag: IN.P3.KW, unit: kW}
          drive_frequency: {tag: IN.P3.HZ, unit: Hz}

  powerhouse:
    elevation: 310 m
    signals:
      headwater_level: {tag: PH.LT01, unit: m}
      tailwater_level: {tag: PH.LT02, unit: m}
    assets:
      u1:
        <<: &unit
          kind: francis
          curve: francis
          datum_elevation: 308 m
          inlet: {diameter: 1600 mm}
          generator: {efficiency: 0.975, rated_power: 13 MW}
          overhaul_cost: 240000
        signals:
          flow: {tag: PH.U1.FT, unit: m3/s}
          inlet_pressure: {tag: PH.U1.PT, unit: bar}
          electrical_power: {tag: PH.U1.MW, unit: MW}
          speed: {tag: PH.U1.RPM, unit: rpm}
      u2:
        <<: *unit
        signals:
          flow: {tag: PH.U2.FT, unit: m3/s}
          inlet_pressure: {tag: PH.U2.PT, unit: bar}
          electrical_power: {tag: PH.U2.MW, unit: MW}
          speed: {tag: PH.U2.RPM, unit: rpm}
