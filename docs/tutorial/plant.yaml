version: 1
name: Hillside pumping station
timezone: Europe/Berlin
currency: EUR
energy_price: 0.18

curves:
  my-curve: {kind: pump, speed: 1480 rpm, frequency: 50 Hz, file: curve.csv}

stations:
  main:
    assets:
      p1:
        kind: pump
        curve: my-curve
        motor: {efficiency: 0.95, rated_power: 200 kW}
        drive: {efficiency: 0.97}
        overhaul_cost: 9000
        signals:
          flow: {tag: P1 Flow, unit: m3/h}
          suction_pressure: {tag: P1 Suction pressure, unit: bar}
          discharge_pressure: {tag: P1 Discharge pressure, unit: bar}
          electrical_power: {tag: P1 Power, unit: kW}
          drive_frequency: {tag: P1 Frequency, unit: Hz}
