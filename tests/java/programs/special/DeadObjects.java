// options: -Xmx48m
import java.lang.ref.Reference;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;

/** Objects, locks, threads and class loaders that were shared are collected once they are dead. */
public class DeadObjects {
    public static class Loaded {
        static int uses = 1;
    }

    static volatile byte[] latest;

    static List<Reference<Object>> share() throws Exception {
        Box box = Box.filled();
        int[] array = new int[4];
        var lock = new ReentrantLock();
        Threads.Action use = () -> {
            synchronized (box) {
                lock.lock();
                array[box.value++]++;
                lock.unlock();
            }
        };
        Thread thread = Threads.start(use);
        use.run();
        thread.join();
        URL[] classes = {DeadObjects.class.getProtectionDomain().getCodeSource().getLocation()};
        var loader = new URLClassLoader(classes, null);
        Class.forName("DeadObjects$Loaded", true, loader);

        List<Reference<Object>> references = new ArrayList<>();
        for (Object object : List.of(box, array, lock, thread, loader)) {
            references.add(new WeakReference<>(object));
        }
        return references;
    }

    public static void main(String[] args) throws Exception {
        for (Reference<Object> reference : share()) {
            for (int tries = 0; !reference.refersTo(null); tries++) {
                if (tries == 100) {
                    throw new AssertionError("still alive: " + reference.get().getClass());
                }
                System.gc();
                Thread.sleep(tries);
            }
        }

        // Several times the heap passes through two threads.
        Threads.Action churn = () -> {
            for (int i = 0; i < 400; i++) {
                latest = new byte[1 << 18];
                Threads.check(latest[i] == 0);
            }
        };
        Threads.together(churn, churn);
    }
}
