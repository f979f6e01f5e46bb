import java.util.concurrent.locks.StampedLock;

/** What a StampedLock does not protect. */
public class WrongStamps {
    static int hits;
    static int unlocked;
    static int cached;
    static int late;
    static int downgraded;
    static int unchecked;
    static int beside;
    static int afterwards;
    static int last;

    static boolean isFree(StampedLock lock) {
        return lock.tryOptimisticRead() != 0;
    }

    static void abandonedGuesses(StampedLock lock) throws InterruptedException {
        Threads.inTurn(() -> {
            lock.tryOptimisticRead();
            Threads.check(unchecked == 0); // race F
            lock.unlockWrite(lock.writeLock());
        }, () -> {
            long stamp = lock.writeLock();
            unchecked = 1; // race F
            lock.unlockWrite(stamp);
        });

        Turn locked = new Turn();
        Turn read = new Turn();
        Threads.together(() -> {
            long stamp = lock.writeLock();
            locked.pass();
            read.await();
            lock.unlockWrite(stamp);
            afterwards = 1; // race G
        }, () -> {
            locked.await();
            Threads.check(!isFree(lock));
            Threads.check(afterwards == 0); // race G
            read.pass();
        });
    }

    /** Neither a second guess nor a lock that has changed hands hides a read. */
    static void besideAnotherGuess(StampedLock lock) throws InterruptedException {
        var passed = new StampedLock();
        long held = passed.writeLock();
        Threads.together(() -> passed.unlockWrite(held));
        Threads.inTurn(() -> {
            beside = 1; // race H
        }, () -> {
            long one = lock.tryOptimisticRead();
            long two = passed.tryOptimisticRead();
            int seen = beside; // race H
            Threads.check(passed.validate(two) && lock.validate(one) && seen == 1);
        });
    }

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

        abandonedGuesses(lock);
        besideAnotherGuess(lock);

        // A program that exits is on its way to no validation.
        Threads.check(lock.validate(lock.tryOptimisticRead()));
        Turn written = new Turn();
        Threads.start(() -> {
            long stamp = lock.writeLock();
            last = 1; // race I
            lock.unlockWrite(stamp);
            written.pass();
        });
        written.await();
        System.exit(last - 1); // race I
    }
}
