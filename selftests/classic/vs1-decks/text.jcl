* SPDX-License-Identifier: MIT OR GPL-2.0-only
//TEXT     JOB 1,ZASSIST,CLASS=A,MSGCLASS=A,MSGLEVEL=(1,1)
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
         WTO   '@@ START TEXT'
         SR    9,9
         L     8,=F'4000000'
AGAIN    LA    3,PHRASE
         LA    5,PHRASE+L'PHRASE
SCAN     TRT   0(20,3),BLANKS
         LR    4,1
         SR    4,3
         BCTR  4,0
         MVC   TOKEN,=CL20' '
         EX    4,MOVE
         CLC   TOKEN(4),=C'FOUR'
         BNE   OTHER
         XC    SUM,TOKEN+1
OTHER    XC    SUM,TOKEN
         AL    9,SUM
         LA    3,1(1)
         CR    3,5
         BL    SCAN
         BCT   8,AGAIN
         ST    9,WORD
         UNPK  HEX(9),WORD(5)
         TR    HEX(8),DIGITS-240
         MVC   SAY+20(8),HEX
         CNOP  0,4
SAY      WTO   '@@ END TEXT XXXXXXXX'
         L     13,AREA+4
         RETURN (14,12),RC=0
AREA     DS    18F
WORD     DC    2F'0'
HEX      DS    CL9
         DS    CL240              KEEPS DIGITS-240 ADDRESSABLE
DIGITS   DC    C'0123456789ABCDEF'
         LTORG
MOVE     MVC   TOKEN(0),0(3)
SUM      DC    F'1'
TOKEN    DS    CL20
PHRASE   DC    C'FOUR GUESTS SHARE ONE HOST AND NONE OF THEM CAN TELL '
BLANKS   DC    64X'00',X'01',191X'00'
         END
/*
//
