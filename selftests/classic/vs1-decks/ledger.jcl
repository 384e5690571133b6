* SPDX-License-Identifier: MIT OR GPL-2.0-only
//LEDGER   JOB 1,ZASSIST,CLASS=A,MSGCLASS=A,MSGLEVEL=(1,1)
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
         WTO   '@@ START LEDGER'
         SR    9,9
         L     8,=F'4000000'
RECORD   CVD   8,AMOUNT
         ZAP   WORK,AMOUNT+3(5)
         MP    WORK,=P'10725'
         SRP   WORK,64-4,5
         AP    TOTAL,WORK
         DP    WORK,=P'12'
         MVC   LINE,MASK
         ED    LINE,WORK+3
         CP    TOTAL,=P'999999999'
         BL    SMALL
         SP    TOTAL,=P'999999999'
SMALL    AL    9,LINE+8
         BCT   8,RECORD
         CVB   2,TOTAL
         ALR   9,2
         ST    9,WORD
         UNPK  HEX(9),WORD(5)
         TR    HEX(8),DIGITS-240
         MVC   SAY+22(8),HEX
         CNOP  0,4
SAY      WTO   '@@ END LEDGER XXXXXXXX'
         L     13,AREA+4
         RETURN (14,12),RC=0
AREA     DS    18F
WORD     DC    2F'0'
HEX      DS    CL9
         DS    CL240              KEEPS DIGITS-240 ADDRESSABLE
DIGITS   DC    C'0123456789ABCDEF'
         LTORG
AMOUNT   DS    D
TOTAL    DC    PL8'0'
WORK     DS    PL10
         DS    0F
LINE     DS    CL12
MASK     DC    X'4020206B2020206B2021204B'
         END
/*
//
