import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.StampedLock;

/** Optimistic reads, conversions, and a lock that another thread releases. */
public class StampedLocks {
    static final int ROUNDS = 300;
    static int value;
    static int other;
    static Box box = Box.filled();

    static void change(StampedLock lock) {
        long stamp = lock.writeLock();
        value++;
        Box old = box;
        box = Box.filled();
        lock.unlockWrite(stamp);
        // A reader that still looks at this will fail to validate.
        old.value = 0;
    }

    static void validateEachStep(StampedLock lock) {
        long stamp = lock.tryOptimisticRead();
        Box seen = box;
        if (lock.validate(stamp)) {
            int inside = seen.value;
            Threads.check(!lock.validate(stamp) || inside == 1);
        }
    }

    static void convertEveryWay(StampedLock lock) throws InterruptedException {
        long stamp = lock.tryOptimisticRead();
        int seen = value;
        stamp = lock.tryConvertToWriteLock(stamp);
        if (stamp == 0) {
            stamp = lock.tryWriteLock(1, TimeUnit.MINUTES);
            seen = value;
        }
        value = seen + 1;
        stamp = lock.tryConvertToReadLock(stamp);
        Threads.check(value == seen + 1);
        stamp = lock.tryConvertToOptimisticRead(stamp);
        seen = value;
        stamp = lock.tryConvertToReadLock(stamp);
        if (stamp != 0) {
            Threads.check(value == seen);
            lock.unlock(stamp);
        }
    }

    static void guessTwo(StampedLock first, StampedLock second) {
        long one = first.tryOptimisticRead();
        long two = second.tryOptimisticRead();
        int sum = value + other;
        Threads.check(!second.validate(two) || !first.validate(one) || sum >= 0);
    }

    static Threads.Action often(Threads.Action action) {
        return () -> {
            for (int i = 0; i < ROUNDS; i++) {
                action.run();
                Thread.yield();
            }
        };
    }

    static long begin(StampedLock lock) {
        return lock.tryOptimisticRead();
    }

    static int guessValue(StampedLock lock) {
        long stamp = begin(lock);
        int seen = value;
        Threads.check(lock.validate(stamp));
        return seen;
    }

    /** Whatever happens in the middle, the read of `value` that follows is still validated. */
    static void guessAround(StampedLock lock, Threads.Action middle) throws InterruptedException {
        Threads.inTurn(() -> {
            long stamp = lock.tryOptimisticRead();
            Threads.check(lock.validate(stamp));
            middle.run();
            int seen = value;
            Threads.check(lock.validate(stamp) && seen > 0);
        }, () -> change(lock));
    }

    /** Reads go on after a guess has failed, but nothing relies on them. */
    static void failedGuesses(StampedLock lock) throws InterruptedException {
        Turn locked = new Turn();
        Turn tried = new Turn();
        Threads.together(() -> {
            other++;
            long stamp = lock.writeLock();
            locked.pass();
            tried.await();
            value++;
            lock.unlockWrite(stamp);
        }, () -> {
            locked.await();
            long stamp = lock.tryOptimisticRead();
            int seen = value;
            Threads.check(stamp == 0 && seen > 0);
            other++;
            tried.pass();
        });

        Turn begun = new Turn();
        Turn changed = new Turn();
        Threads.together(() -> {
            long stamp = lock.tryOptimisticRead();
            begun.pass();
            changed.await();
            Threads.check(!lock.validate(stamp) && value > 0 && !lock.validate(stamp));
        }, () -> {
            begun.await();
            change(lock);
            changed.pass();
        });
    }

    /** A writer spoils a guess, and the reader starts again without validating that stamp. */
    static void skipValidation(StampedLock lock, StampedLock second, boolean byException) throws InterruptedException {
        Turn begun = new Turn();
        Turn changed = new Turn();
        Threads.together(() -> {
            long one = lock.tryOptimisticRead();
            long two = second.tryOptimisticRead();
            int seen = value;
            begun.pass();
            changed.await();
            try {
                Threads.check(!byException || seen == value);
                Threads.check(!second.validate(two) || !lock.validate(one));
            } catch (AssertionError torn) {
                lock.unlockRead(lock.readLock());
            }
        }, () -> {
            begun.await();
            change(lock);
            second.unlockWrite(second.writeLock());
            changed.pass();
        });
    }

    /** The second writer has seen the first half of the conversion, so it follows the second too. */
    static void upgrade() throws InterruptedException {
        var lock = new StampedLock();
        var data = new Box();
        var flag = new Box();
        Threads.inTurn(() -> {
            long stamp = lock.writeLock();
            flag.value = 1;
            stamp = lock.tryConvertToWriteLock(lock.tryConvertToReadLock(stamp));
            data.value = 1;
            lock.unlockWrite(stamp);
        }, () -> {
            long stamp = lock.writeLock();
            Threads.check(flag.value == 1);
            lock.unlockWrite(stamp);
            data.value = 2;
        });
    }

    static void passOn() throws InterruptedException {
        var lock = new StampedLock();
        var stamps = new SynchronousQueue<Long>();
        Threads.together(often(() -> stamps.put(lock.writeLock())), often(() -> {
            long stamp = stamps.take();
            value++;
            lock.unlockWrite(stamp);
        }), often(() -> change(lock)), often(() -> validateEachStep(lock)));
        Threads.together(lock::writeLock);
        Threads.check(lock.tryUnlockWrite());
    }

    public static void main(String[] args) throws Exception {
        var lock = new StampedLock();
        var second = new StampedLock();
        Threads.together(often(() -> change(lock)), often(() -> validateEachStep(lock)),
                often(() -> convertEveryWay(lock)), often(() -> guessTwo(lock, second)), often(() -> {
                    long stamp = second.writeLock();
                    other++;
                    second.unlockWrite(stamp);
                }));

        guessAround(lock, () -> guessValue(lock));
        guessAround(lock, () -> second.validate(begin(second)));
        guessAround(lock, () -> second.unlockRead(second.readLock()));
        guessAround(lock, () -> new StringBuffer().append(1));
        failedGuesses(lock);
        skipValidation(lock, second, false);
        skipValidation(lock, second, true);

        // A thread may end in the middle of an optimistic read.
        Threads.together(lock::tryOptimisticRead);
        change(lock);

        upgrade();
        passOn();
    }
}
