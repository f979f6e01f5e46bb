import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.locks.ReentrantReadWriteLock;

/** Races on a field, a static, an element and two maps, by threads with names of their own. */
public class Names {
    static final ReentrantReadWriteLock LEDGER = new ReentrantReadWriteLock();
    static final Map<String, String> OWNERS = new HashMap<>();
    static int opened;

    static class Account {
        int balance;

        synchronized void deposit() {
            balance = 1; // race A
        }

        void audit() {
            LEDGER.readLock().lock();
            Threads.check(balance == 1); // race A
            LEDGER.readLock().unlock();
        }
    }

    static class Savings extends Account {}

    public static void main(String[] args) throws Exception {
        var account = new Savings();
        long[] totals = new long[4];
        var sizes = new HashMap<String, Integer>();
        Turn done = new Turn();
        Thread teller = new Thread(() -> {
            account.deposit();
            Object own = new StringBuilder();
            synchronized (own) {
                opened = 1; // race B
            }
            totals[3] = 1; // race C
            OWNERS.put("key", "first"); // race D
            sizes.put("key", 1); // race E
            done.pass();
        }, "teller é 1");
        teller.start();
        done.await();
        account.audit();
        opened = 2; // race B
        totals[3] = 2; // race C
        OWNERS.put("key", "second"); // race D
        sizes.put("key", 2); // race E
        teller.join();
    }
}
