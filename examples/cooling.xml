<?xml version="1.0" encoding="UTF-8"?>
<!-- An Open-PSA fault tree of a cooling system. -->
<opsa-mef>
  <define-fault-tree name="cooling">
    <label>Two pump trains on one power supply. Either train is enough.</label>
    <define-gate name="no_cooling">
      <and>
        <gate name="train_a"/>
        <gate name="train_b"/>
      </and>
    </define-gate>
    <define-gate name="train_a">
      <or>
        <basic-event name="pump_a"/>
        <basic-event name="power"/>
      </or>
    </define-gate>
    <define-gate name="train_b">
      <or>
        <basic-event name="pump_b"/>
        <basic-event name="valve_left_shut"/>
        <basic-event name="power"/>
      </or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="pump_rate" unit="hours-1"><float value="1e-4"/></define-parameter>
    <define-basic-event name="pump_a">
      <exponential><parameter name="pump_rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="pump_b">
      <exponential><parameter name="pump_rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="power">
      <exponential><float value="1e-6"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="valve_left_shut"><float value="0.01"/></define-basic-event>
  </model-data>
</opsa-mef>
