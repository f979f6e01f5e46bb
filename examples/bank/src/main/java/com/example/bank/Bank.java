package com.example.bank;

import java.text.SimpleDateFormat;
import java.util.Date;

/** Takes payments from many tellers at once. */
public class Bank {
    private final SimpleDateFormat clock = new SimpleDateFormat("HH:mm:ss");
    private int feeCents = 30;
    private int feeChanges;
    private int payments;

    public void setFee(int cents) {
        feeCents = cents;
        synchronized (this) {
            feeChanges++;
        }
    }

    /** Returns the receipt. */
    public String pay(int cents) {
        synchronized (this) {
            payments++;
        }
        int total = cents + feeCents;
        return clock.format(new Date()) + " paid " + total;
    }

    public synchronized int payments() {
        return payments;
    }
}
