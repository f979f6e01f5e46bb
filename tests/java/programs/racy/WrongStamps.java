import java.util.concurrent.locks.StampedLock;

/** What a StampedLock does not protect. */
public class WrongStamps {
    static int hits;
    static int unlocked;
    static int cached;
    static int late;
    static int downgraded;

    public static void main(String[] args) throws Exception {
        var lock = new StampedLock();
        Threads.Action hit = () -> {
            long stamp = lock.readLock();
            hits++; // race A
            lock.unlockRead(stamp);
        };
        Threads.inTurn(hit, hit);

        // No validation notices a writer that takes no lock.
        Threads.inTurn(() -> {
            unlocked = 1; // race B
        }, () -> {
            long stamp = lock.tryOptimisticRead();
            int seen = unlocked; // race B
            Threads.check(lock.validate(stamp) && seen == 1);
        });

        Threads.inTurn(() -> {
            long stamp = lock.tryOptimisticRead();
            cached = 1; // race C
            Threads.check(lock.validate(stamp));
        }, () -> {
            long stamp = lock.writeLock();
            cached = 2; // race C
            lock.unlockWrite(stamp);
        });

        Threads.inTurn(() -> {
            Threads.check(lock.validate(lock.tryOptimisticRead()));
            Threads.check(late == 0); // race D
        }, () -> {
            long stamp = lock.writeLock();
            late = 1; // race D
            lock.unlockWrite(stamp);
        });

        Threads.inTurn(() -> {
            long stamp = lock.tryConvertToReadLock(lock.writeLock());
            downgraded = 1; // race E
            lock.unlockRead(stamp);
        }, () -> {
            long stamp = lock.readLock();
            Threads.check(downgraded == 1); // race E
            lock.unlockRead(stamp);
        });
    }
}
