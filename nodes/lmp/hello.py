"""The sequence numbers of the Hello protocol (RFC 4204, sections 3.2.2 and 13.7)."""

from nodes.lmp.codec import is_older

LAST_NUMBER = 2**32 - 1


class HelloNumbers:
    def __init__(self) -> None:
        self.tx_seq_num, self.rcv_seq_num = 1, 0
        self._previous_tx = 0

    def fault_in(self, tx_seq_num: int, rcv_seq_num: int) -> str | None:
        """Why a received Hello is unexpected. TxSeqNum 1 is a peer that has begun again."""
        if tx_seq_num == 0:
            return "TxSeqNum is 0"
        if tx_seq_num != 1 and self.rcv_seq_num and is_older(tx_seq_num, self.rcv_seq_num):
            return f"TxSeqNum {tx_seq_num} is older than {self.rcv_seq_num}"
        if rcv_seq_num not in (0, self.tx_seq_num, self._previous_tx):
            return f"RcvSeqNum is {rcv_seq_num}, and our TxSeqNum is {self.tx_seq_num}"
        return None

    def accept(self, tx_seq_num: int, rcv_seq_num: int) -> bool:
        """Returns whether the peer has reflected our number, which then moves on."""
        self.rcv_seq_num = tx_seq_num
        if rcv_seq_num != self.tx_seq_num:
            return False
        self._previous_tx = rcv_seq_num
        self.tx_seq_num = 2 if rcv_seq_num == LAST_NUMBER else rcv_seq_num + 1
        return True
