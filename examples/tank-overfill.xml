<?xml version="1.0"?>
<!-- A level control fails once in ten years. An alarm and a trip may stop the flow; both need the same power. -->
<opsa-mef>
  <define-initiating-event name="control-fails" event-tree="overfill">
    <attributes><attribute name="frequency" value="0.1"/></attributes>
  </define-initiating-event>
  <define-event-tree name="overfill">
    <define-functional-event name="alarm"/>
    <define-functional-event name="trip"/>
    <define-sequence name="stopped"/>
    <define-sequence name="tripped"/>
    <define-sequence name="spill"/>
    <initial-state>
      <fork functional-event="alarm">
        <path state="works">
          <collect-formula><not><gate name="no-alarm"/></not></collect-formula>
          <sequence name="stopped"/>
        </path>
        <path state="fails">
          <collect-formula><gate name="no-alarm"/></collect-formula>
          <fork functional-event="trip">
            <path state="works">
              <collect-formula><not><gate name="no-trip"/></not></collect-formula>
              <sequence name="tripped"/>
            </path>
            <path state="fails">
              <collect-formula><gate name="no-trip"/></collect-formula>
              <sequence name="spill"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="protection">
    <define-gate name="no-alarm">
      <or><basic-event name="operator"/><basic-event name="power"/></or>
    </define-gate>
    <define-gate name="no-trip">
      <or><basic-event name="switch"/><basic-event name="valve"/><basic-event name="power"/></or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="operator"><float value="0.1"/></define-basic-event>
    <define-basic-event name="switch"><float value="0.005"/></define-basic-event>
    <define-basic-event name="valve"><float value="0.01"/></define-basic-event>
    <define-basic-event name="power"><float value="0.001"/></define-basic-event>
  </model-data>
</opsa-mef>
