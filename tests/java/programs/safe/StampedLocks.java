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

        // A thread may end in the middle of an optimistic read.
        Threads.together(lock::tryOptimisticRead);
        change(lock);

        upgrade();
        passOn();
    }
}
