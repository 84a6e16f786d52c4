(* One loop's remote cascade. NOT RUN ON A REAL DCS: see README.md.
   Feed WorkingSp to the loop's own PID, and hold that PID in manual while Mode = MAN. *)
FUNCTION_BLOCK ApcRemoteLoop
VAR_INPUT
    Permit, Engage, Release : BOOL;    (* from ApcPermit *)
    RemoteSp        : REAL;            (* written by ctrld *)
    RemoteWritten   : BOOL;            (* one cycle for each write *)
    Pv, Span        : REAL;
    SpLow, SpHigh   : REAL;
    SpRate          : REAL;            (* per second *)
    Out             : REAL;            (* the PID's output *)
    OutLow, OutHigh : REAL;
    CycleSeconds    : REAL;
    ShedAfter       : TIME := T#30s;
END_VAR
VAR_IN_OUT
    TargetMode : UINT;                 (* the operator's *)
    LocalSp    : REAL;                 (* the operator's *)
    InitAck    : BOOL;                 (* written by ctrld *)
END_VAR
VAR_OUTPUT
    Mode        : UINT;
    WorkingSp   : REAL;
    InitRequest : BOOL;
    HighLimited, LowLimited : BOOL;
END_VAR
VAR CONSTANT
    MAN  : UINT := 0;
    AUTO : UINT := 1;
    RCAS : UINT := 2;
END_VAR
VAR
    Unrefreshed : TON;
    Started, Offered, Wanted : BOOL;
    Demand, MaxMove : REAL;
END_VAR

IF NOT Started THEN
    WorkingSp := Pv;
    LocalSp   := Pv;
    Started   := TRUE;
END_IF;

Unrefreshed(IN := NOT RemoteWritten, PT := ShedAfter);
Offered := Offered OR RemoteWritten;

IF Engage AND TargetMode = AUTO THEN
    TargetMode := RCAS;
ELSIF TargetMode = RCAS AND (Release OR (Mode = RCAS AND Unrefreshed.Q)) THEN
    TargetMode := AUTO;
END_IF;

Wanted := TargetMode = RCAS AND Permit;
IF TargetMode = MAN THEN
    Mode := MAN;
ELSIF NOT Wanted THEN
    Mode := AUTO;
ELSIF Mode <> RCAS THEN
    IF NOT InitRequest THEN
        Mode    := AUTO;
        InitAck := FALSE;
        Offered := FALSE;
    ELSIF InitAck AND Offered AND ABS(RemoteSp - WorkingSp) <= 0.005 * Span THEN
        Mode := RCAS;
    END_IF;
END_IF;
InitRequest := Wanted AND Mode <> RCAS;

IF Mode = MAN THEN
    WorkingSp := Pv;
ELSE
    Demand    := LIMIT(SpLow, SEL(Mode = RCAS, LocalSp, RemoteSp), SpHigh);
    MaxMove   := SpRate * CycleSeconds;
    WorkingSp := LIMIT(WorkingSp - MaxMove, Demand, WorkingSp + MaxMove);
END_IF;
IF Mode <> AUTO THEN
    LocalSp := WorkingSp;
END_IF;

HighLimited := WorkingSp >= SpHigh OR Out >= OutHigh;
LowLimited  := WorkingSp <= SpLow OR Out <= OutLow;
END_FUNCTION_BLOCK
