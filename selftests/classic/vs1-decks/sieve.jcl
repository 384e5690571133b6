* SPDX-License-Identifier: MIT OR GPL-2.0-only
//SIEVE    JOB 1,ZASSIST,CLASS=A,MSGCLASS=A,MSGLEVEL=(1,1)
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
         WTO   '@@ START SIEVE'
         SR    9,9
         L     8,=F'8000'
PASS     LA    2,FLAGS
         L     3,=F'8192'
         SR    4,4
         L     5,=X'01000000'
         MVCL  2,4
         LA    2,2
NEXT     LA    3,FLAGS(2)
         CLI   0(3),0
         BE    SKIP
         AR    9,2
         LR    4,2
STRIKE   AR    4,2
         C     4,=F'8192'
         BNL   SKIP
         LA    3,FLAGS(4)
         MVI   0(3),0
         B     STRIKE
SKIP     LA    2,1(2)
         C     2,=F'8192'
         BL    NEXT
         N     9,=X'0FFFFFFF'
         BCT   8,PASS
         ST    9,WORD
         UNPK  HEX(9),WORD(5)
         TR    HEX(8),DIGITS-240
         MVC   SAY+21(8),HEX
         CNOP  0,4
SAY      WTO   '@@ END SIEVE XXXXXXXX'
         L     13,AREA+4
         RETURN (14,12),RC=0
AREA     DS    18F
WORD     DC    2F'0'
HEX      DS    CL9
         DS    CL240              KEEPS DIGITS-240 ADDRESSABLE
DIGITS   DC    C'0123456789ABCDEF'
         LTORG
FLAGS    DS    8192X
         END
/*
//
