(* ctrld's permit and watchdog. NOT RUN ON A REAL DCS: see README.md. *)
FUNCTION_BLOCK ApcPermit
VAR_INPUT
    Heartbeat : UINT;            (* written by ctrld *)
    Timeout   : TIME := T#15s;
END_VAR
VAR_IN_OUT
    Request : BOOL;              (* the operator's switch; not retained over a restart *)
    Ready   : BOOL;              (* written by ctrld *)
END_VAR
VAR_OUTPUT
    Echo      : UINT;
    Beat      : BOOL;            (* one cycle: the count has changed *)
    Permit    : BOOL;
    Engage    : BOOL;            (* one cycle: the request came on *)
    Release   : BOOL;            (* one cycle: the request went off *)
    Alarm     : BOOL;
    ShedCount : UINT;
END_VAR
VAR
    Silence   : TON;
    Alive     : BOOL;
    Requested : BOOL;
END_VAR

Beat := Heartbeat <> Echo;
Echo := Heartbeat;
Silence(IN := NOT Beat, PT := Timeout);
Alive := (Alive OR Beat) AND NOT Silence.Q;
Ready := Ready AND Alive;

Engage := Request AND NOT Requested;
IF Engage THEN
    Alarm := FALSE;
END_IF;

IF Permit AND Request AND NOT Ready THEN
    Request   := FALSE;
    Alarm     := TRUE;
    ShedCount := ShedCount + 1;
END_IF;

Release   := Requested AND NOT Request;
Requested := Request;
Permit    := Request AND Ready;
END_FUNCTION_BLOCK
