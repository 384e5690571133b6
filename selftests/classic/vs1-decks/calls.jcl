* SPDX-License-Identifier: MIT OR GPL-2.0-only
//CALLS    JOB 1,ZASSIST,CLASS=A,MSGCLASS=A,MSGLEVEL=(1,1)
//GO       EXEC ASMFCLG
//ASM.SYSUT1 DD UNIT=SYSDA
//ASM.SYSUT2 DD UNIT=SYSDA
//ASM.SYSUT3 DD UNIT=SYSDA
//ASM.SYSGO  DD UNIT=SYSDA
//ASM.SYSIN DD *
MAIN     CSECT
         SAVE  (14,12)
         BALR  12,0
         USING *,12
         ST    13,AREA+4
         LA    13,AREA
         WTO   '@@ START CALLS'
         SR    9,9
         L     8,=F'2000000'
AGAIN    LA    0,512
         BAL   1,*+4
         SVC   10                 GETMAIN
         ST    8,0(1)
         AL    9,0(1)
         LA    0,512
         LA    1,0(1)
         SVC   10                 FREEMAIN
         BCT   8,AGAIN
         ST    9,WORD
         UNPK  HEX(9),WORD(5)
         TR    HEX(8),DIGITS-240
         MVC   SAY+21(8),HEX
         CNOP  0,4
SAY      WTO   '@@ END CALLS XXXXXXXX'
         L     13,AREA+4
         RETURN (14,12),RC=0
AREA     DS    18F
WORD     DC    2F'0'
HEX      DS    CL9
         DS    CL240              KEEPS DIGITS-240 ADDRESSABLE
DIGITS   DC    C'0123456789ABCDEF'
         LTORG
         END
/*
//
